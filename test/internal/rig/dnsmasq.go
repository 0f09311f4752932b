package rig

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// NameServer is dnsmasq, which knows only the records that it was given and asks nobody.
type NameServer struct {
	*proctest.Process
	Addr netip.AddrPort // UDP and TCP
}

// Dnsmasq serves records, which are lines of its configuration, and waits until it is ready.
func Dnsmasq(tb testing.TB, records ...string) *NameServer {
	tb.Helper()
	program, dir := testenv.Program(tb, "dnsmasq"), tb.TempDir()
	s := &NameServer{Addr: netip.AddrPortFrom(IPv4, FreePorts(tb, IPv4, 1))}
	config := fmt.Sprintf("port=%d\nlisten-address=%s\nbind-interfaces\nno-resolv\nno-hosts\nlocal=/#/\nlocal-ttl=60\nlog-queries\n%s\n",
		s.Addr.Port(), IPv4, strings.Join(records, "\n"))
	s.Process = proctest.Start(tb, dir, program, "--no-daemon", "--log-facility=-", "--conf-file="+testenv.WriteFile(tb, dir, "dnsmasq.conf", []byte(config)))
	s.AwaitOutput("started")
	return s
}
