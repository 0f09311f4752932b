package rtpengine

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestMain(m *testing.M) {
	testenv.Isolate()
	os.Exit(m.Run())
}

// site is where an engine's phones are. A nil one is loopback. An engine on BackendXDP has a veth
// pair of its own to a namespace of its own, and the loopback addresses that a test names stand for
// those of that link.
type site struct {
	home, phones *netns.Namespace
	number       uint16
	usesSockets  bool
}

var (
	sites     sync.Map // by engine
	siteCount atomic.Uint32
)

func siteOf(e *Engine) *site {
	found, _ := sites.Load(e)
	s, _ := found.(*site)
	return s
}

func newSite(tb testing.TB, backend Backend) *site {
	tb.Helper()
	if backend != BackendXDP {
		return nil
	}
	s := &site{home: testenv.Home(tb), phones: testenv.Namespace(tb), number: uint16(siteCount.Add(1))}
	must(tb, errors.Join(s.phones.Sysctl("ipv4/icmp_ratelimit", "0"), s.phones.Sysctl("ipv6/icmp/ratelimit", "0"))) // as on loopback
	s.join(tb, 1)
	return s
}

const phonesLink = "phones"

func (s *site) linkName() string { return fmt.Sprint("site", s.number) }

func (s *site) join(tb testing.TB, queues int) {
	tb.Helper()
	v6 := netip.IPv6Loopback()
	must(tb, netns.Join(
		netns.End{In: s.home, Name: s.linkName(), Addrs: onLink(s.server(loopback), s.server(v6))},
		netns.End{In: s.phones, Name: phonesLink, Addrs: onLink(s.phone(loopback), s.phone(loopback.Next()), s.phone(v6))}, queues))
	for _, ip := range []netip.Addr{loopback, loopback.Next(), v6} { // so that the neighbours are known
		phone := s.listen(tb, ip)
		rtptest.Listen(tb, s.server(ip)).SendTo(phone.Addr, nil)
		phone.Read()
	}
}

func onLink(addresses ...netip.Addr) (prefixes []netip.Prefix) {
	for _, a := range addresses {
		prefixes = append(prefixes, netip.PrefixFrom(a, a.BitLen()-8))
	}
	return prefixes
}

// allowSockets is for a test that sends what BackendXDP leaves to the kernel.
func (s *site) allowSockets() {
	if s != nil {
		s.usesSockets = true
	}
}

// settle puts an engine at the site, and fails the test if a packet goes by socket.
func (s *site) settle(tb testing.TB, e *Engine) {
	tb.Helper()
	if s == nil {
		return
	}
	sites.Store(e, s)
	tb.Cleanup(func() { sites.Delete(e) })
	must(tb, e.Prepare(s.server(loopback)))
	tb.Cleanup(func() {
		if stats := e.Stats(); stats.PacketsBySocket > 0 && !s.usesSockets {
			tb.Errorf("%d of %d packets went by socket", stats.PacketsBySocket, stats.PacketsSent)
		}
	})
}

func (s *site) server(ip netip.Addr) netip.Addr { return s.address(ip, 1) }
func (s *site) phone(ip netip.Addr) netip.Addr  { return s.address(ip, 1+ip.As16()[15]) }

func (s *site) address(ip netip.Addr, host byte) netip.Addr {
	if s == nil {
		return ip
	}
	high, low := byte(s.number>>8), byte(s.number)
	if ip.Is4() {
		return netip.AddrFrom4([4]byte{10, high, low, host})
	}
	return netip.AddrFrom16([16]byte{0xFD, 0, high, low, 15: host})
}

// listen opens a phone's socket, which sends to the engine.
func (s *site) listen(tb testing.TB, ip netip.Addr) *rtptest.Socket {
	tb.Helper()
	if s == nil {
		return rtptest.Listen(tb, ip)
	}
	return rtptest.ListenIn(tb, s.phones, s.phone(ip), s.server(ip))
}
