package rtpengine

import (
	"bytes"
	"net/netip"
	"testing"
	"time"
)

func TestPipesCarryAnyDatagramUnchanged(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e := newEngine(t, Config{Backend: backend})
		a, b, named := openCall(t, e, loopback), openCall(t, e, loopback), siteOf(e).listen(t, loopback)
		a.site.allowSockets() // for long datagrams
		must(t, a.PipeTo(b.Stream))
		must(t, a.Connect(Peer{RTP: named.Addr, RTCP: named.Addr, Opaque: true, Latch: &Latch{Host: named.Addr.Addr()}}))
		must(t, b.Connect(Peer{RTP: b.media.Addr, RTCP: b.control.Addr, Opaque: true}))
		must(t, b.PipeTo(a.Stream))
		for _, way := range [][2]*call{{a, b}, {b, a}} {
			from, to := way[0], way[1]
			for _, datagram := range [][]byte{{0}, noise(1500)} {
				// One at a time, so that no later datagram makes up for a wake-up that was missed.
				from.media.Send(from.Port(), datagram)
				media, _ := to.media.Read(to.Port())
				from.media.Send(from.Port(), noise(1501)) // would be cut short
				from.control.Send(from.Port()+1, datagram)
				control, _ := to.control.Read(to.Port() + 1)
				if !bytes.Equal(media, datagram) || !bytes.Equal(control, datagram) {
					t.Errorf("%d and %d bytes came, want %d", len(media), len(control), len(datagram))
				}
			}
		}
		if got := a.Close(); got.Received.Packets != 4 || got.Remote != a.media.Addr || len(a.control.Queued(a.Port()+1)) > 0 {
			t.Errorf("got %+v, or RTCP of our own", got)
		}
	})
}

func TestAPipeHasLimits(t *testing.T) {
	t.Parallel()
	simulate(t, func(t *testing.T, n *simulated) {
		e, out := n.engine(), Peer{RTP: onNAT(4000), RTCP: onNAT(4001), Opaque: true}
		a, b := n.connect(e, multiplexed(Peer{RTP: farPhone.RTP, Opaque: true})), n.connect(e, out)
		send := func(count int, from netip.AddrPort, want uint64) {
			t.Helper()
			before := b.Stats().PacketsSent
			for range count {
				a.hear(from, []byte{1})
			}
			if got := b.Stats().PacketsSent - before; got != want {
				t.Errorf("%d of %d datagrams were piped, want %d", got, count, want)
			}
			n.sleep(2 * floodTime)
		}
		must(t, a.PipeTo(b.Stream))
		send(1, onNAT(1), 0)
		send(opaqueFloodPackets+100, farPhone.RTP, opaqueFloodPackets)
		send(1, farPhone.RTP, 1)

		time.AfterFunc(time.Second, func() { n.Send(farPhone.RTP, a.Stats().Local, receiverReport(t)) })
		a.wantSentTo(10*time.Second, a.Stats().Local, out.RTCP)

		out.Paused = true
		must(t, b.Connect(out))
		send(1, farPhone.RTP, 0)
		out.Paused = false
		must(t, b.Connect(out))
		must(t, a.PipeTo(nil))
		send(1, farPhone.RTP, 0)
	})
}
