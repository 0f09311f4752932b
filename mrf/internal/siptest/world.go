// Package siptest runs the real switchboard and RTP engine in fake time, on networks in memory,
// against scripted peers. A test reads like its ladder:
//
//	siptest.Run(t, func(w *siptest.World) {
//		server, alice := w.Server(), w.Peer()
//		invite := alice.Invite(server.URI("annc", ";play=hello"), alice.SDP())
//		dialog := invite.Expect(200).Ack()
//		dialog.Expect("BYE").Respond(200)
//		w.WantHeard(alice.RTP, "hello 0s-1s")
//	})
//
// Every time is counted from the start of the World. A test fails if it leaves a message
// unread, or a call, leg, transaction, port or goroutine behind.
package siptest

import (
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

const (
	sipPort = 5060
	// lingering outlasts a transaction that begins when another one times out.
	lingering = 100 * time.Second
	// fakePatience is how long a peer waits for a message in fake time.
	fakePatience = 20 * time.Minute
)

// World is one network with its servers and peers. No address in it is a real socket.
type World struct {
	T     *testing.T
	Net   *Network
	Media *Media
	// DNS answers the queries of the servers that start later. By default each one fails.
	DNS func(*dns.Msg) *dns.Msg
	// AlterParts, if set, changes what the servers that start later work with.
	AlterParts func(*switchboard.Parts)

	epoch   time.Time
	prompts map[string]time.Duration
	hosts   [2]byte // how many servers, and how many peers
	checks  []func()
}

// Run runs test in a bubble of fake time, and then checks that nothing is left.
func Run(t *testing.T, test func(*World)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		epoch := time.Now()
		w := &World{T: t, Net: newNetwork(epoch), Media: newMedia(t, epoch), epoch: epoch, prompts: defaultPrompts()}
		t.Cleanup(func() {
			if t.Failed() {
				t.Log("on the network:\n" + w.Net.Ladder())
			}
		})
		test(w)
		w.checkNothingIsLeft()
	})
}

// AtEnd adds a check that runs once the test is over and every transaction has had its time.
func (w *World) AtEnd(check func()) { w.checks = append(w.checks, check) }

func (w *World) checkNothingIsLeft() {
	w.Sleep(lingering)
	for _, check := range w.checks {
		check()
	}
	if open := w.Media.Open(); len(open) > 0 {
		w.T.Errorf("RTP ports are still open: %v", open)
	}
	if w.T.Failed() {
		return
	}
	sent := len(w.Net.Datagrams())
	w.Sleep(24 * time.Hour)
	if late := w.Net.Datagrams()[sent:]; len(late) > 0 {
		w.T.Errorf("a timer outlived its call, and sent %v", late[0])
	}
}

// Now is the time since the World began.
func (w *World) Now() time.Duration { return w.TimeOf(time.Now()) }

// TimeOf counts an instant, such as a packet's, from the start of the World.
func (w *World) TimeOf(at time.Time) time.Duration { return at.Sub(w.epoch) }

// Sleep lets time pass, and everything happen that is due by then.
func (w *World) Sleep(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// Until sleeps to an instant.
func (w *World) Until(at time.Duration) { w.Sleep(at - w.Now()) }

// ServerNetwork holds the address of every server, and of no peer.
var ServerNetwork = netip.MustParsePrefix("127.0.0.0/24")

func (w *World) nextAddress(subnet byte) netip.AddrPort {
	w.hosts[subnet]++
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, subnet, w.hosts[subnet]}), sipPort)
}

// Peer adds a scripted peer at the next of 127.0.1.1, 127.0.1.2 and so on.
func (w *World) Peer() *Peer {
	w.T.Helper()
	conn, err := w.Net.ListenPacket(w.nextAddress(1))
	if err != nil {
		w.T.Fatal(err)
	}
	p := startPeer(w.T, conn, w.epoch, fakePatience, synctest.Wait)
	w.AtEnd(p.WantNothing)
	return p
}

// WantHeard checks all that was sent to an RTP address so far, as Span.String writes it.
func (w *World) WantHeard(to netip.AddrPort, want ...string) {
	w.T.Helper()
	synctest.Wait()
	var got []string
	for _, span := range w.Media.Heard(to) {
		got = append(got, span.String())
	}
	if got, want := strings.Join(got, ", "), strings.Join(want, ", "); got != want {
		w.T.Errorf("%v heard [%s], want [%s]", to, got, want)
	}
}
