package rtpengine

import (
	"errors"
	"net/netip"
	"testing"
)

func TestTwoOwnStreamsMayBeConnectedUnlessThatIsRefused(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		for _, refused := range []bool{false, true} {
			e, _ := newManualEngine(t, backend)
			if refused {
				e.RefuseOwnPorts(nil, nil)
			}
			c, other := connectCall(t, e), connectCall(t, e)
			peer := Peer{RTP: other.Stats().Local, Format: usualPCMU}
			if err := c.Connect(peer); (err != nil) != refused {
				t.Errorf("got %v, want a refusal: %t", err, refused)
			}
			other.Close()
			if err := c.Connect(peer); (err != nil) != (refused && backend == BackendSharedPort) {
				t.Errorf("after the other stream: %v", err)
			}
		}
	})
}

func TestOnlyAnOnwardStreamMaySpiral(t *testing.T) {
	t.Parallel()
	simulate(t, func(t *testing.T, n *simulated) {
		e := n.engine()
		e.RefuseOwnPorts(nil, nil)
		onward, second := n.open(e, serverIP, nil), n.open(e, serverIP, nil)
		at := func(s *Stream) Peer { return Peer{RTP: netip.AddrPortFrom(serverIP, s.Port()), Format: usualPCMU} }
		onward.AllowSpiral()
		if onward.Connect(at(second)) == nil || onward.Connect(at(onward)) == nil || second.Connect(at(second)) == nil {
			t.Error("took a port of its own before any call had come back")
		}
		must(t, second.Connect(at(onward)))
		must(t, onward.Connect(at(second)))
	})
}

func TestNoDestinationOutlivesItsStream(t *testing.T) {
	t.Parallel()
	simulate(t, func(t *testing.T, n *simulated) {
		e, advertised := n.engine(), netip.MustParseAddr("203.0.113.1")
		e.RefuseOwnPorts([]netip.Addr{advertised}, nil)
		s := n.open(e, serverIP, nil)
		peer := func(rtp, rtcp uint16) Peer {
			return Peer{RTP: netip.AddrPortFrom(serverIP, rtp), RTCP: netip.AddrPortFrom(advertised, rtcp), Format: usualPCMU}
		}
		must(t, s.Connect(peer(20010, 20011)))
		must(t, s.Connect(peer(20012, 39999)))
		noFormat := peer(20014, 20015)
		noFormat.Format = Format{}
		if s.Connect(noFormat) == nil || s.Connect(peer(20016, s.Port())) == nil {
			t.Error("took a bad peer")
		}
		if len(e.ports.destinations) != 2 {
			t.Errorf("sends to %v", e.ports.destinations)
		}
		s.Close()
		s.Close()
		if err := s.Connect(peer(20018, 20019)); !errors.Is(err, ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
		for left := range e.ports.all {
			t.Errorf("port %d is still held", left.Port())
		}
		if len(e.ports.destinations) > 0 {
			t.Errorf("left: %v", e.ports.destinations)
		}
	})
}
