package rig

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// Setup says what a server runs with.
type Setup struct {
	Addr    netip.Addr                // for SIP and RTP; IPv4 by default
	In      *Namespace                // whose address then stands for IPv4
	SIPPort uint16                    // from FreePorts, if Config must name it
	Config  string                    // YAML
	Prompts map[string]audiotest.Clip // by name, without extension
	Files   map[string][]byte         // more of the prompt folder, by file name
	Streams uint16                    // how many the RTP ports allow; 16 by default
	TLS     bool                      // listen for TLS too; Config names the certificate
	Static  bool                      // run the static build, which finds no codec library
}

// Server is a running "mrf serve".
type Server struct {
	*proctest.Process
	SIP               netip.AddrPort // UDP and TCP
	TLS               netip.AddrPort // if it was asked for
	HTTP              netip.AddrPort
	FirstRTP, LastRTP uint16
	PromptDir         string

	namespace *Namespace
}

const usualStreams = 16

// Serve starts a server on free ports and waits until it is ready.
func Serve(tb testing.TB, setup Setup) *Server {
	tb.Helper()
	binary := proctest.Binary(tb)
	return inside(setup.In, func() *Server { return serve(tb, binary, setup) })
}

func serve(tb testing.TB, binary string, setup Setup) *Server {
	tb.Helper()
	dir, addr := tb.TempDir(), cmp.Or(setup.Addr, setup.In.address())
	if setup.Static {
		binary = proctest.StaticBinary(tb)
	}
	rtpPorts := 2 * cmp.Or(setup.Streams, usualStreams)
	s := &Server{
		SIP:       netip.AddrPortFrom(addr, cmp.Or(setup.SIPPort, FreePorts(tb, addr, 1))),
		HTTP:      netip.AddrPortFrom(IPv4, FreePorts(tb, IPv4, 1)),
		FirstRTP:  FreePorts(tb, addr, rtpPorts),
		PromptDir: tb.TempDir(),
		namespace: setup.In,
	}
	s.LastRTP = s.FirstRTP + rtpPorts - 1
	for name, clip := range setup.Prompts {
		testenv.WriteFile(tb, s.PromptDir, name+".wav", clip.WAV())
	}
	for name, content := range setup.Files {
		testenv.WriteFile(tb, s.PromptDir, name, content)
	}
	args := []string{"serve",
		"--sip", "udp://" + s.SIP.String(), "--sip", "tcp://" + s.SIP.String(), "--http", s.HTTP.String(),
		"--rtp-ports", fmt.Sprintf("%d-%d", s.FirstRTP, s.LastRTP),
		"--prompts", s.PromptDir, "--config", testenv.WriteFile(tb, dir, "mrf.yaml", []byte(setup.Config))}
	if setup.TLS {
		s.TLS = netip.AddrPortFrom(addr, FreePorts(tb, addr, 1))
		args = append(args, "--sip", "tls://"+s.TLS.String())
	}
	s.Process = proctest.Start(tb, dir, binary, args...)
	s.Await("readiness", s.Ready)
	s.WantAliveAtEnd()
	return s
}

func (s *Server) client() *http.Client {
	return &http.Client{Timeout: patience, Transport: &http.Transport{DialContext: s.namespace.dial}}
}

// Ready reports whether /readyz says 200.
func (s *Server) Ready() bool {
	request, err := http.NewRequestWithContext(s.TB.Context(), http.MethodGet, "http://"+s.HTTP.String()+"/readyz", nil)
	if err != nil {
		return false
	}
	request.Close = true
	response, err := s.client().Do(request)
	if err != nil {
		return false
	}
	_ = response.Body.Close()
	return response.StatusCode == http.StatusOK
}

var logField = regexp.MustCompile(`([\w.]+)=("(?:[^"\\]|\\.)*"|\S*)`)

// EndedCalls waits until at least n calls have ended, and returns the fields of
// the log line of each.
func (s *Server) EndedCalls(n int) []map[string]string {
	s.TB.Helper()
	var calls []map[string]string
	s.Await(fmt.Sprintf("the end of %d calls", n), func() bool {
		calls = nil
		for line := range strings.Lines(s.Output()) {
			if strings.Contains(line, `msg="call ended"`) && strings.HasSuffix(line, "\n") {
				calls = append(calls, logFields(line))
			}
		}
		return len(calls) >= n
	})
	return calls
}

func logFields(line string) map[string]string {
	fields := map[string]string{}
	for _, match := range logField.FindAllStringSubmatch(line, -1) {
		fields[match[1]] = match[2]
		if strings.HasPrefix(match[2], `"`) {
			fields[match[1]], _ = strconv.Unquote(match[2])
		}
	}
	return fields
}
