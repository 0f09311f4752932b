package rig

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testenv"
)

// SCSCF is Kamailio, standing as an S-CSCF.
type SCSCF struct {
	*Process
	SIP netip.AddrPort // UDP and TCP
}

// Kamailio runs a configuration that takes the defines of deploy/kamailio/scscf.cfg,
// and any others given as NAME=value, and waits until it is ready.
func Kamailio(tb testing.TB, config string, server, nextHop netip.AddrPort, defines ...string) *SCSCF {
	tb.Helper()
	program, dir := testenv.Program(tb, "kamailio"), tb.TempDir()
	config, err := filepath.Abs(config)
	if err != nil {
		tb.Fatal(err)
	}
	s := &SCSCF{SIP: netip.AddrPortFrom(IPv4, FreePorts(tb, IPv4, 1))}
	args := []string{"-DD", "-f", config, "-Y", dir, "-w", dir,
		"-A", "SCSCF=" + s.SIP.String(), "-A", fmt.Sprintf("MRF=%q", server), "-A", fmt.Sprintf("NEXT_HOP=%q", nextHop)}
	for _, define := range defines {
		args = append(args, "-A", define)
	}
	s.Process = Start(tb, dir, program, args...)
	s.AwaitOutput("S-CSCF ready")
	return s
}

// Logged waits for an event, "invoked" or "resumed", and returns the fields of each
// line that reports one.
func (s *SCSCF) Logged(event string) []map[string]string {
	s.tb.Helper()
	marker := "<script>: " + event + " "
	s.AwaitOutput(marker)
	var events []map[string]string
	for line := range strings.Lines(s.Output()) {
		if _, fields, ok := strings.Cut(line, marker); ok {
			events = append(events, logFields(fields))
		}
	}
	return events
}
