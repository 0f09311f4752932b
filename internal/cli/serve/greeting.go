package serve

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
)

// A greeting tells the operator where the server listens and how to hear it.
type greeting struct {
	version string
	program string // as typed in a shell
	sip     []config.Listener
	http    netip.AddrPort
	trusted []netip.Prefix
	own     []netip.Addr // of this machine
}

// greetingTime is how long the start waits for standard output.
const greetingTime = 100 * time.Millisecond

// offer leaves the greeting to be printed whenever w takes it. A full pipe may never.
func (g greeting) offer(w io.Writer) {
	printed := make(chan struct{})
	go func() {
		defer close(printed)
		g.print(w)
	}()
	select {
	case <-printed:
	case <-time.After(greetingTime):
	}
}

func (g greeting) print(w io.Writer) {
	var text strings.Builder
	fmt.Fprintf(&text, "mrf %s is listening on\n", g.version)
	for _, l := range g.sip {
		fmt.Fprintf(&text, "  SIP   %s\n", l)
	}
	if g.http.IsValid() {
		fmt.Fprintf(&text, "  HTTP  http://%s\n", g.http)
	}
	if target, ok := g.target(); ok {
		uri := "sip:rbt@" + target.Address.String()
		if target.Transport != config.UDP {
			uri += ";transport=" + string(target.Transport)
		}
		fmt.Fprintf(&text, "To hear it, run in another terminal:\n  %s call %s --for 8s --save heard.wav\n",
			g.program, shellQuote(uri+";guidance=transfer"))
	} else {
		text.WriteString("Calls from this machine are refused. To try one, add the listening address to sip.trusted (--trusted).\n")
	}
	// One write, so that log lines on the same terminal do not cut through it.
	fmt.Fprint(w, text.String())
}

// target returns an address on which a call from this machine is let in.
func (g greeting) target() (config.Listener, bool) {
	for _, l := range g.sip {
		bound := l.Address.Addr()
		hosts := []netip.Addr{bound}
		if bound.IsUnspecified() {
			hosts = g.own
		}
		for _, host := range hosts {
			if host.Is4() == bound.Is4() && g.trusts(sourceFor(host)) {
				l.Address = netip.AddrPortFrom(host, l.Address.Port())
				return l, true
			}
		}
	}
	return config.Listener{}, false
}

func (g greeting) trusts(host netip.Addr) bool {
	return slices.ContainsFunc(g.trusted, func(network netip.Prefix) bool { return network.Contains(host) })
}

// sourceFor returns where a packet to one of our own addresses comes from.
func sourceFor(host netip.Addr) netip.Addr {
	if host.Is4() && host.IsLoopback() {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return host
}

// ownAddresses lists the addresses that need no zone, loopback first.
func ownAddresses() []netip.Addr {
	var loopback, others []netip.Addr
	networks, _ := net.InterfaceAddrs() // without them, the greeting only lacks its command
	for _, network := range networks {
		switch prefix, _ := netip.ParsePrefix(network.String()); {
		case prefix.Addr().IsLoopback():
			loopback = append(loopback, prefix.Addr())
		case prefix.Addr().IsGlobalUnicast():
			others = append(others, prefix.Addr())
		}
	}
	return append(loopback, others...)
}
