package rtpengine

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

var natIP = netip.MustParseAddr("198.51.100.1")

func onNAT(port uint16) netip.AddrPort { return netip.AddrPortFrom(natIP, port) }

func behindNAT(named string) Peer {
	peer := farPhone
	peer.RTP, peer.Latch = netip.MustParseAddrPort(named), &Latch{Host: natIP}
	peer.RTCP = netip.AddrPortFrom(peer.RTP.Addr(), peer.RTP.Port()+1)
	return peer
}

// wantSentTo waits, and checks where all that was sent meanwhile went.
func (l *line) wantSentTo(within time.Duration, want ...netip.AddrPort) {
	l.n.t.Helper()
	l.n.mu.Lock()
	l.n.sent = nil
	l.n.mu.Unlock()
	l.n.sleep(within)
	l.n.mu.Lock()
	defer l.n.mu.Unlock()
	var got []netip.AddrPort
	for _, d := range l.n.sent {
		got = append(got, d.To)
	}
	slices.SortFunc(got, netip.AddrPort.Compare)
	wantEqual(l.n.t, "destinations", slices.Compact(got), want...)
}

func TestOnlyValidRTPFromTheHostLatchesAndOnlyOnce(t *testing.T) {
	t.Parallel()
	peer := behindNAT("10.0.0.2:4000")
	onALine(t, peer, func(t *testing.T, l *line) {
		audio := numbered(t, 0, 1, noise(160))
		must(t, l.Play(loop(noise(160))))
		l.hear(farPhone.RTP, audio)
		l.hear(peer.RTP, audio)
		l.hear(onNAT(1), []byte("not RTP, though long enough"))
		l.hear(onNAT(2), numbered(t, 55, 1, noise(160)))
		l.hear(onNAT(3), receiverReport(t))
		l.wantSentTo(10 * time.Second)

		l.hear(onNAT(5000), audio)
		l.hear(onNAT(6000), audio)
		must(t, l.Connect(peer))
		l.hear(onNAT(6000), audio)
		l.wantSentTo(10*time.Second, onNAT(5000))

		control := netip.AddrPortFrom(serverIP, l.Port()+1)
		l.n.Send(onNAT(7), control, audio)
		l.n.Send(onNAT(7001), control, receiverReport(t))
		l.n.Send(onNAT(7003), control, receiverReport(t))
		l.n.sleep(0)
		l.wantSentTo(10*time.Second, onNAT(5000), onNAT(7001))

		must(t, l.Connect(Peer{}))
		l.wantSentTo(10 * time.Second)
		if got := l.Stats(); got.Remote != onNAT(5000) || got.Received.Listened {
			t.Errorf("got %+v", got)
		}
	})
}

func TestANewOfferLatchesAgain(t *testing.T) {
	t.Parallel()
	peer := behindNAT("198.51.100.1:4000")
	peer.RTCP = netip.AddrPort{}
	onALine(t, peer, func(t *testing.T, l *line) {
		audio, heard := numbered(t, 0, 1, noise(160)), new(counter)
		offer := func(port uint16) {
			peer.RTP, peer.Latch = onNAT(port), &Latch{Host: natIP}
			must(t, l.Connect(peer))
		}
		must(t, l.SetSink(heard))
		must(t, l.Play(loop(noise(160))))
		l.wantSentTo(time.Second, onNAT(4000)) // it is at the host that signalled
		l.hear(onNAT(5000), audio)

		offer(4002)
		l.hear(onNAT(5000), audio) // a straggler
		l.wantSentTo(time.Second, onNAT(5000))
		l.hear(onNAT(5002), audio)
		l.hear(onNAT(5000), audio)
		l.wantSentTo(10*time.Second, onNAT(5002))

		offer(4002)
		l.hear(onNAT(5002), audio)
		l.hear(onNAT(6000), audio)
		l.wantSentTo(time.Second, onNAT(5002))
		if got := heard.Load(); got != 4 {
			t.Errorf("the sink got %d packets, want 4", got)
		}
	})
}

func TestOnlyAuthenticPacketsLatch(t *testing.T) {
	t.Parallel()
	keys := newKeys(AESCM128SHA132, 1, 2)
	peer := secured(behindNAT("10.0.0.2:4000"), keys)
	peer.Multiplexed = true
	onALine(t, peer, func(t *testing.T, l *line) {
		must(t, l.Play(loop(noise(160))))
		l.hear(onNAT(1), numbered(t, 0, 1, noise(160)))
		l.hear(onNAT(2), receiverReport(t))
		l.hear(onNAT(3), newFarKeys(t, keys).protectRTCP(receiverReport(t)))
		l.wantSentTo(10*time.Second, onNAT(3))
	})
}

func TestOurOwnPortsAreNotLatchedOnto(t *testing.T) {
	t.Parallel()
	simulate(t, func(t *testing.T, n *simulated) {
		e, peer := n.engine(), behindNAT("10.0.0.2:4000")
		sip, elsewhere := netip.AddrPortFrom(serverIP, 5060), netip.AddrPortFrom(serverIP, 20100)
		e.RefuseOwnPorts(nil, func(a netip.AddrPort) bool { return a == sip })
		peer.Latch.Host = serverIP
		l := n.connect(e, peer)
		must(t, l.Play(loop(noise(160))))
		for _, from := range []netip.AddrPort{sip, n.open(e, serverIP, nil).Stats().Local, elsewhere} {
			l.hear(from, numbered(t, 0, 1, noise(160)))
		}
		l.wantSentTo(time.Second, elsewhere)
		if l.Close(); len(e.ports.destinations) > 0 {
			t.Errorf("left in the ledger: %v", e.ports.destinations)
		}
	})
}

func TestLatchingOnRealSockets(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := openCall(t, newEngine(t, Config{Backend: backend}), loopback)
		peer, named := c.far, c.site.listen(t, loopback)
		peer.RTP, peer.RTCP, peer.Latch = named.Addr, named.Addr, &Latch{Host: c.site.phone(loopback)}
		must(t, c.Connect(peer))
		must(t, c.Play(loop(noise(160))))
		named.Read(c.Port())

		for round := range 2 {
			c.media.Send(c.Port(), numbered(t, 0, 1, noise(160)))
			c.packets(2)
			named.Send(c.Port(), keyPacket(t, 9, 9, true))
			c.media.Send(c.Port(), keyPacket(t, uint32(round), 1, true))
			c.expectDigits("1")
			if got := c.Stats().Remote; got != c.media.Addr {
				t.Fatalf("sending to %v, want %v", got, c.media.Addr)
			}
			peer.Latch, c.media = &Latch{Host: c.site.phone(loopback)}, c.site.listen(t, loopback)
			must(t, c.Connect(peer))
		}
		c.control.Send(c.Port()+1, receiverReport(t, rtcp.ReceptionReport{SSRC: c.ssrc}))
		wait.Until(t, "the report is read", func() bool { return c.Stats().Reported })
		c.Close()
		c.report()
	})
}

func TestLatchingMovesToAnotherHost(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := openCall(t, newEngine(t, Config{Backend: backend}), loopback)
		moved := c.site.listen(t, loopback.Next())
		c.far.Latch = &Latch{Host: c.site.phone(loopback)}
		must(t, c.Connect(c.far))
		must(t, c.Play(loop(noise(160))))
		c.media.Send(c.Port(), keyPacket(t, 1, 1, true))
		c.expectDigits("1")
		c.far.Latch = &Latch{Host: moved.Addr.Addr()}
		must(t, c.Connect(c.far))
		c.media.Send(c.Port(), keyPacket(t, 2, 2, true))
		c.expectDigits("2")
		moved.SendTo(c.Stats().Local, numbered(t, 0, 1, noise(160)))
		moved.Read(c.Port())
	})
}
