package switchboard_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var (
	torturer = netip.MustParseAddrPort("127.0.2.1:5060")
	outsider = netip.MustParseAddrPort("192.0.2.1:5060")
)

// sendRaw sends bytes from an address in memory, and returns what the server sends at once.
func sendRaw(w *siptest.World, server *siptest.Server, from netip.AddrPort, data []byte) []siptest.Datagram {
	socket, err := w.Net.ListenPacket(from)
	if err != nil {
		w.T.Fatal(err)
	}
	defer socket.Close()
	before := len(w.Net.Datagrams())
	if _, err := socket.WriteTo(data, net.UDPAddrFromAddrPort(server.Addr)); err != nil {
		w.T.Fatal(err)
	}
	w.Sleep(time.Millisecond)
	return w.Net.Datagrams()[before+1:]
}

// besideACall runs disturb, which takes under a second, while another call plays.
func besideACall(w *siptest.World, server *siptest.Server, disturb func()) {
	alice := w.Peer()
	dialog := alice.Invite(server.URI("annc", ";play=music"), alice.SDP()).Expect(200).Ack()
	w.Sleep(0)
	disturb()
	dialog.Expect("BYE").Respond(200)
	w.WantHeard(alice.RTP, "music 0s-3s")
}

func TestEachKindOfMessageInRFC4475GetsItsResponseBesideACall(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		server := w.Server()
		besideACall(w, server, func() {
			for i, c := range tortures {
				data := onTheWire(c.text, fmt.Sprint("case", i))
				wantNothingForAnOutsider(w, server, data)
				var got, want []sipmsg.Status
				var warning string
				for _, d := range sendRaw(w, server, torturer, data) {
					if d.To != torturer || d.Headers.Has("Injected") || len(d.Headers.Only("To")) > 1 {
						w.T.Errorf("%s: %v got\n%s", c.name, d.To, d.Marshal())
					}
					if d.Status != sipmsg.Trying {
						got, warning = append(got, d.Status), d.Headers.Get("Warning")
					}
				}
				if c.want != unanswered {
					want = append(want, c.want)
				}
				if !slices.Equal(got, want) || c.want == sipmsg.BadRequest && warning == "" {
					w.T.Errorf("%s: got %v with Warning %q, want %v", c.name, got, warning, want)
				}
			}
		})
	})
}

func TestResponsesFindTheirWayThroughNAT(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		server, mapped := w.Server(), netip.MustParseAddrPort("127.0.2.1:40000")
		for _, c := range []struct{ via, to, marked string }{
			{"10.0.0.9:5070;rport", "127.0.2.1:40000", "10.0.0.9:5070;rport=40000;received=127.0.2.1"},
			{"10.0.0.9:5070", "127.0.2.1:5070", "10.0.0.9:5070;received=127.0.2.1"},
			{"phone.test", "127.0.2.1:5060", "phone.test;received=127.0.2.1"},
			{"127.0.2.1:5070", "127.0.2.1:5070", "127.0.2.1:5070"},
			{"[fd00::9];RPORT=9;received=10.0.0.8", "127.0.2.1:40000", "[fd00::9];rport=40000;received=127.0.2.1"},
			{"10.0.0.9;maddr=10.0.0.8", "127.0.2.1:5060", "10.0.0.9;maddr=10.0.0.8;received=127.0.2.1"},
		} {
			sent := sendRaw(w, server, mapped, onTheWire(asMethod("OPTIONS", plainVia, "Via: SIP/2.0/UDP "+c.via+"\n"), "nat"))
			if len(sent) != 1 || sent[0].To.String() != c.to || sent[0].Headers.Get("Via") != "SIP/2.0/UDP "+c.marked {
				w.T.Errorf("Via %s: got %v, want a response to %s with %s", c.via, sent, c.to, c.marked)
			}
		}
	})
}

// tinyRequests are shorter than any response to them.
var tinyRequests = []string{
	"INVITE a:b SIP/2.0\nv:UDP h\nf:a:b\nt:a:b\ni:1\nCSeq:1 INVITE\n\n",
	"CANCEL a:b SIP/2.0\nv:UDP h\nf:a:b\nt:a:b\ni:1\nCSeq:1 CANCEL\n\n",
	"BYE a:b SIP/2.0\nv:UDP h\nf:a:b\nt:a:b;tag=1\ni:1\nCSeq:1 BYE\n\n",
	"A a:b SIP/2.0\n" + strings.Repeat("v:\n", 900) + "\n",
}

// FuzzDatagram follows a datagram through the whole server, from a trusted source and from another.
func FuzzDatagram(f *testing.F) {
	for _, text := range tinyRequests {
		f.Add(onTheWire(text, ""))
	}
	for _, c := range tortures {
		if strings.HasPrefix(c.name, "3.1.1.1") { // each seed costs a server
			f.Add(onTheWire(c.text, "fuzz"))
		}
	}
	f.Add(onTheWire(edited(plainURI, "sip:ringback@127.0.0.1", "Max-Forwards", "k: 100rel\nP-Charging-Vector: icid-value=1\nMax-Forwards"), "fuzz"))
	f.Fuzz(func(t *testing.T, data []byte) { survive(t, data) })
}

var mutationRounds = flag.Int("mutation.rounds", 1, "how many servers get 300 damaged messages each")

// TestDamagedMessagesHarmNothing tries far more messages a second than FuzzDatagram, which starts a server for each.
func TestDamagedMessagesHarmNothing(t *testing.T) {
	t.Parallel()
	splinters := []string{"", "\n", "\n ", "\r", "BARE_LF", " ", "\x00", "\xff", `"`, `\`, "<", ">", ";", ",", ":", "=", "@", "%", "[", "-1", "4294967296", "%0d%0aInjected:1"}
	for round := range *mutationRounds {
		random := rand.New(rand.NewPCG(4475, uint64(round)))
		var batch [][]byte
		for len(batch) < 300 {
			text := tortures[random.IntN(len(tortures))].text
			if text == "" || len(text) > 2000 {
				continue
			}
			for range 1 + random.IntN(3) {
				at := random.IntN(len(text) + 1)
				text = text[:at] + splinters[random.IntN(len(splinters))] + text[min(at+random.IntN(4), len(text)):]
			}
			batch = append(batch, onTheWire(text, fmt.Sprint("damaged", len(batch))))
		}
		survive(t, batch...)
	}
}

func survive(t *testing.T, datagrams ...[]byte) {
	siptest.Run(t, func(w *siptest.World) {
		server := w.Server(func(c *config.Config) { c.Calls.MaxDuration, c.Calls.MaxEarly = 5*time.Second, 5*time.Second })
		besideACall(w, server, func() {
			for _, data := range datagrams {
				wantNothingForAnOutsider(w, server, data)
			}
			for _, data := range datagrams {
				sendRaw(w, server, torturer, data)
			}
		})
		w.AtEnd(func() {
			for _, d := range w.Net.Datagrams() {
				if d.From == server.Addr {
					wantWellFormed(w.T, d, datagrams[0])
				}
			}
		})
	})
}

func wantNothingForAnOutsider(w *siptest.World, server *siptest.Server, data []byte) {
	before, size := server.Stats(), 0
	for _, d := range sendRaw(w, server, outsider, data) {
		if size += len(d.Marshal()); !d.Status.IsFailure() || d.To.Addr() != outsider.Addr() {
			w.T.Errorf("an untrusted source caused %v", d)
		}
	}
	if size > len(data) {
		w.T.Errorf("an untrusted source got %d bytes for its %d", size, len(data))
	}
	if after := server.Stats(); after.Calls != before.Calls || after.Legs != before.Legs || after.Transactions != before.Transactions {
		w.T.Errorf("an untrusted source turned %+v into %+v", before, after)
	}
}

func wantWellFormed(t *testing.T, d siptest.Datagram, cause []byte) {
	// A response repeats the Vias, which may fill a message by themselves.
	if nearLimits := len(cause) > sipmsg.MaxSize/2 || bytes.Count(cause, []byte("\n")) > 950; len(d.Headers) == 0 && !nearLimits {
		t.Errorf("what was sent at %v does not parse", d.At)
	}
	if d.Headers.Has("Injected") {
		t.Errorf("outside text became a header:\n%s", d.Marshal())
	}
	if id, err := d.Identify(); d.Status.IsSuccess() && (err != nil || id.ToTag == "") {
		t.Errorf("a 2xx has no dialog: %v\n%s", err, d.Marshal())
	}
}
