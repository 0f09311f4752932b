package mrf_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf"
)

// bareInvite takes the URI and the call's number. The server has nowhere to send it, and says 404.
const bareInvite = "INVITE %[1]s SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK%[2]d\r\n" +
	"From: <sip:a@a.test>;tag=%[2]d\r\nTo: <%[1]s>\r\nCall-ID: %[2]d\r\nCSeq: 1 INVITE\r\nContact: <sip:127.0.0.1>\r\nContent-Length: 0\r\n\r\n"

// The server reads nothing until Run, so it begins with a buffer that is full.
func TestAFullBufferIsClearedOfAllButEmergencyCalls(t *testing.T) {
	limit, _ := os.ReadFile("/proc/sys/net/core/rmem_max")
	if size, _ := strconv.Atoi(strings.TrimSpace(string(limit))); size < 4<<20 {
		t.Skip("net.core.rmem_max is under 4 MB")
	}
	cfg := config.Default()
	loopback := netip.MustParseAddrPort("127.0.0.1:0")
	cfg.SIP.Listen, cfg.HTTP.Listen, cfg.Calls.MaxLoad = []config.Listener{{Transport: config.UDP, Address: loopback}}, loopback, 100
	server, err := mrf.New(cfg, nil)
	if err != nil {
		t.Fatal(err)
	}
	dial := func() net.Conn {
		conn, err := net.Dial("udp", server.SIPListeners()[0].Address.String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	const flood, emergencies = 20_000, 30 // the buffer holds 3000 of the flood at least
	ordinary, urgent := dial(), dial()
	for n := range flood {
		fmt.Fprintf(ordinary, bareInvite, "tel:+1234", n)
		if n%100 == 0 && n/100 < emergencies {
			fmt.Fprintf(urgent, bareInvite, "urn:service:sos", flood+n)
		}
	}
	stopped := make(chan error)
	go func() { stopped <- server.Run(t.Context()) }()
	t.Cleanup(func() { <-stopped })

	_ = urgent.SetDeadline(time.Now().Add(30 * time.Second))
	for buffer, taken := make([]byte, 2048), 0; taken < emergencies; {
		size, err := urgent.Read(buffer)
		if err != nil || bytes.HasPrefix(buffer[:size], []byte("SIP/2.0 503")) {
			t.Fatalf("after %d emergency calls: %v, %s", taken, err, buffer[:size])
		}
		if bytes.HasPrefix(buffer[:size], []byte("SIP/2.0 100")) {
			taken++
		}
	}
	res, err := http.Get("http://" + server.HTTPAddr().String() + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	metrics, _ := io.ReadAll(res.Body)
	for _, ground := range []string{"dropped", "sip_backlog"} {
		if !regexp.MustCompile(`mrf_calls_refused_total\{ground="` + ground + `"\} [1-9]`).Match(metrics) {
			t.Errorf("no refusal is counted as %s", ground)
		}
	}
}
