package siptest_test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func listen(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestPeersCallEachOtherOverRealSockets(t *testing.T) {
	t.Parallel()
	alice, bob := siptest.NewPeer(t, listen(t)), siptest.NewPeer(t, listen(t))
	invite := alice.Invite(bob.URI("bob"), alice.SDP())
	callee := bob.Expect("INVITE").WantSDP().Dialog.Reliably(183, bob.SDP())
	prack := invite.Expect(183).Prack()
	callee.Expect("PRACK").Want("RAck: 1 1 INVITE").Respond(200).Respond(200)
	prack.Expect(200)
	caller := invite.Expect(200).Ack()
	callee.Expect("ACK")
	bye := callee.Send("BYE")
	caller.Expect("BYE").Respond(200)
	bye.Expect(200)
}

func TestPersistentPeerGetsThroughABadNetwork(t *testing.T) {
	t.Parallel()
	for seed := range uint64(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			siptest.Run(t, func(w *siptest.World) {
				random := rand.New(rand.NewPCG(seed, 0))
				w.Net.Shape(func(siptest.Datagram) siptest.Fate {
					delay := func() time.Duration { return time.Duration(random.IntN(700)) * time.Millisecond }
					return []siptest.Fate{nil, {delay()}, {delay()}, {delay()}, {0}, {0}, {delay(), delay()}}[random.IntN(7)]
				})
				server, alice := w.Server(), w.Peer()
				alice.Persist()
				alice.Handle(func(m *siptest.Message) {
					switch {
					case m.RSeq() != 0:
						m.Prack()
					case m.Is("200 INVITE"):
						m.Ack()
					case m.Is("BYE"):
						m.Respond(200)
					}
				})
				early := alice.Invite(server.URI("annc", ";play=music;early=yes"), alice.SDP())
				answered := alice.Invite(server.URI("annc", ";play=hello"), alice.SDP())
				w.Sleep(time.Minute)
				server.Log.WantEnded(early, "reason=completed", "packets=150")
				server.Log.WantEnded(answered, "reason=completed", "packets=50")
			})
		})
	}
}

func TestTwoServersAtOnceAreHeardAsTwoSources(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		alice := w.Peer()
		for _, name := range []string{"hello", "notice"} {
			alice.Invite(w.Server().URI("annc", ";play="+name), alice.SDP()).Expect(200).Ack()
			w.Sleep(500 * time.Millisecond)
		}
		alice.Expect("BYE").Respond(200)
		alice.Expect("BYE").Respond(200)
		w.WantHeard(alice.RTP, "hello 0s-1s", "notice 500ms-2.5s")
		for at, want := range map[time.Duration]int{0: 1, 500 * time.Millisecond: 2, time.Second: 1, 2500 * time.Millisecond: 0} {
			if got := w.Media.HeardAt(alice.RTP, at); len(got) != want {
				w.T.Errorf("at %v Alice heard %v, want %d sources", at, got, want)
			}
		}
	})
}
