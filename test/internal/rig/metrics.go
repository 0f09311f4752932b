package rig

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pion/rtcp"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// Metrics returns the page that Prometheus would scrape.
func (s *Server) Metrics() string {
	s.tb.Helper()
	request, err := http.NewRequestWithContext(s.tb.Context(), http.MethodGet, "http://"+s.HTTP.String()+"/metrics", nil)
	if err != nil {
		s.tb.Fatal(err)
	}
	request.Close = true
	response, err := (&http.Client{Timeout: patience}).Do(request)
	if err != nil {
		s.tb.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		s.tb.Fatalf("/metrics: %s, %v: %s", response.Status, err, page)
	}
	return string(page)
}

// Metric returns the value of a series, written as on the page, or 0 if there is none.
func (s *Server) Metric(series string) float64 {
	s.tb.Helper()
	for line := range strings.Lines(s.Metrics()) {
		if text, found := strings.CutPrefix(line, series+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			if err != nil {
				s.tb.Fatal(err)
			}
			return value
		}
	}
	return 0
}

// AwaitMetric waits until a series has a value.
func (s *Server) AwaitMetric(series string, want float64) {
	s.tb.Helper()
	s.Await(fmt.Sprint(series, " = ", want), func() bool { return s.Metric(series) == want })
}

// Report waits for audio, and sends its source a receiver report. Jitter is in samples.
func (s *Sink) Report(lost, jitter uint32) {
	s.tb.Helper()
	wait.Until(s.tb, "audio", func() bool { return len(s.Packets()) > 0 })
	first := s.Packets()[0]
	report := rtcp.ReceiverReport{SSRC: 0x51C4, Reports: []rtcp.ReceptionReport{{SSRC: first.SSRC, TotalLost: lost, Jitter: jitter}}}
	data, err := report.Marshal()
	if err == nil {
		_, err = s.conn.WriteToUDP(data, net.UDPAddrFromAddrPort(netip.AddrPortFrom(first.From.Addr(), first.From.Port()+1)))
	}
	if err != nil {
		s.tb.Fatal(err)
	}
}
