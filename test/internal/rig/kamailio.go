package rig

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// SCSCF is Kamailio, standing as an S-CSCF.
type SCSCF struct {
	*proctest.Process
	SIP netip.AddrPort // UDP and TCP
}

// Kamailio runs a configuration that takes the defines of deploy/kamailio/scscf.cfg,
// and any others given as NAME=value, and waits until it is ready.
func Kamailio(tb testing.TB, config string, server, nextHop netip.AddrPort, defines ...string) *SCSCF {
	tb.Helper()
	s := &SCSCF{SIP: netip.AddrPortFrom(IPv4, FreePorts(tb, IPv4, 1))}
	s.Process = startKamailio(tb, config, append(defines,
		"SCSCF="+s.SIP.String(), fmt.Sprintf("MRF=%q", server), fmt.Sprintf("NEXT_HOP=%q", nextHop)))
	s.AwaitOutput("S-CSCF ready")
	return s
}

func startKamailio(tb testing.TB, config string, defines []string) *proctest.Process {
	tb.Helper()
	program, dir := testenv.Program(tb, "kamailio"), tb.TempDir()
	config, err := filepath.Abs(config)
	if err != nil {
		tb.Fatal(err)
	}
	args := []string{"-DD", "-f", config, "-Y", dir, "-w", dir}
	for _, define := range defines {
		args = append(args, "-A", define)
	}
	return proctest.Start(tb, dir, program, args...)
}

// Logged waits for an event, "invoked" or "resumed", and returns the fields of each
// line that reports one.
func (s *SCSCF) Logged(event string) []map[string]string {
	s.TB.Helper()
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
