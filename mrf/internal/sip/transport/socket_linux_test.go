package transport

import (
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"
)

func TestASocketIsReadWhetherItIsWatchedOrNot(t *testing.T) {
	s := must(newRawSocket(must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(localhost, 0))))))
	own, buffer := addrPort(s.LocalAddr()), make([]byte, 16)
	for _, busy := range []bool{false, true, false} {
		s.pace = readPace{windowBegan: time.Now().Add(time.Hour), busy: busy}
		late := time.AfterFunc(5*readPause, func() { _ = s.send([]byte("late"), own) })
		if size, from, err := s.receive(buffer); err != nil || string(buffer[:size]) != "late" || from != own {
			t.Fatalf("busy %v: got %q from %v, %v", busy, buffer[:size], from, err)
		}
		late.Stop()
	}
	time.AfterFunc(readPause, func() { s.Close() })
	if _, _, err := s.receive(buffer); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a read that Close cut short gave %v", err)
	}
}

func TestAnAddressKeepsItsZone(t *testing.T) {
	loopback := must(net.InterfaceByIndex(1)).Name
	var z zones
	for _, text := range []string{"192.0.2.1:5060", "[2001:db8::1]:1", "[fe80::1%" + loopback + "]:5060", "[fe80::1%65000]:5060"} {
		want := netip.MustParseAddrPort(text)
		if got := new(zones).addrPort(new(z.sockaddr(want))); got != want {
			t.Errorf("%v came back as %v", want, got)
		}
	}
}
