package switchboard_test

import (
	"context"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/rtpengine"
)

// tripwire panics at one point among a server's parts, once it is armed.
type tripwire struct {
	point string
	armed atomic.Bool
	spare atomic.Int32 // passes that are let through first
}

func (w *tripwire) pass(point string) {
	if point == w.point && w.armed.Load() && w.spare.Add(-1) < 0 {
		panic("tripped at " + point)
	}
}

func (w *tripwire) lay(parts *switchboard.Parts) {
	open := parts.OpenStream
	parts.OpenStream = func(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
		w.pass("Open")
		stream, err := open(local, notify)
		if w.armed.Load() {
			stream = trippingStream{stream, w}
		}
		return stream, err
	}
	parts.Load = func() admit.Load {
		w.pass("Load")
		return admit.Load{}
	}
	parts.ExchangeDNS = func(context.Context, string, netip.AddrPort, *dns.Msg) (*dns.Msg, error) {
		w.pass("DNS")
		return nil, context.DeadlineExceeded
	}
	parts.Observer = w
}

func (w *tripwire) Refused(admit.Reason)        { w.pass("Refused") }
func (w *tripwire) SetUp(string, time.Duration) { w.pass("SetUp") }
func (w *tripwire) RingbackConnected()          { w.pass("RingbackConnected") }
func (w *tripwire) Ended(*callinfo.Record)      { w.pass("Ended") }

type trippingStream struct {
	media.Stream
	wire *tripwire
}

func (s trippingStream) Connect(peer rtpengine.Peer) error {
	s.wire.pass("Connect")
	return s.Stream.Connect(peer)
}

func (s trippingStream) Play(program rtpengine.Program) error {
	s.wire.pass("Play")
	return s.Stream.Play(program)
}

func (s trippingStream) Stop() {
	s.wire.pass("Stop")
	s.Stream.Stop()
}

func (s trippingStream) Close() rtpengine.StreamStats {
	defer s.wire.pass("Close")
	return s.Stream.Close()
}

func TestAPanicEndsItsCallAlone(t *testing.T) {
	t.Parallel()
	announcement := func(options ...siptest.Option) func(*relayScene) {
		return func(s *relayScene) {
			s.alice.Invite(s.server.URI("annc", ";play=hello"), append(options, s.alice.SDP())...)
		}
	}
	forwarded := func(s *relayScene) { s.dial() }
	ringing := func(s *relayScene) {
		s.dial()
		s.ringAt(3, s.carol)
	}
	for name, test := range map[string]struct {
		point  string
		spare  int32
		to     string
		act    func(*relayScene)
		caller string // what it gets
		callee string
	}{
		"in the read loop":          {point: "Load", act: announcement()},
		"in a refusal":              {point: "Refused", act: announcement(with("Require: unknown")), caller: "420"},
		"before the call is listed": {point: "Load", spare: 2, act: announcement(), caller: "500"},
		"opening the port":          {point: "Open", act: announcement(), caller: "500"},
		"with the port open":        {point: "Connect", act: announcement(), caller: "500"},
		"at the ACK":                {point: "Play", act: announcement(), caller: "BYE"},
		"at an event of the stream": {point: "Stop", act: announcement(), caller: "BYE"},
		"closing the port":          {point: "Close", act: announcement(), caller: "BYE"},
		"at the first response":     {point: "SetUp", act: announcement(), caller: "BYE"},
		"at the record":             {point: "Ended", act: announcement(), caller: "BYE"},
		"with a callee":             {point: "RingbackConnected", act: ringing, caller: "500", callee: "CANCEL"},
		"closing with a callee":     {point: "Close", act: ringing, caller: "480", callee: "CANCEL"},
		"locating the callee":       {point: "DNS", to: "sip:carol@far.test", act: forwarded, caller: "500"},
		"in ENUM":                   {point: "DNS", to: "+81322222222", act: forwarded, caller: "500"},
		"locating for the BYE":      {point: "DNS", act: announcement(with("Contact: <sip:alice@far.test:5060>"))},
		"in a timer": {point: "Stop", caller: "500", act: func(s *relayScene) {
			s.dial(s.alice.SDP("a=inactive")) // only its deadline ends the guidance
		}},
		"in a request": {point: "Connect", spare: 1, caller: "BYE", act: func(s *relayScene) {
			announcement()(s)
			s.Sleep(500 * time.Millisecond)
			s.alice.conversation().Send("INVITE", s.alice.SDP("a=inactive"))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			siptest.Run(t, func(w *siptest.World) {
				wire := &tripwire{point: test.point}
				w.AlterParts = wire.lay
				s, other := newRelayScene(w, config.Forking), w.Peer()
				s.forwarding(func(f *config.Forward) {
					if test.to != "" {
						f.To = test.to
					}
				})
				cfg := *s.server.Config
				cfg.DNS.Servers = []netip.AddrPort{netip.MustParseAddrPort("127.0.9.9:53")}
				cfg.ENUM.Suffix, cfg.Calls.MaxEarly = "enum.test", 8*time.Second
				s.server.Reconfigure(&cfg)
				bystander := other.Invite(s.server.URI("annc", ";play=music;repeat=forever"), other.SDP()).Expect(200).Ack()
				s.Sleep(0)

				wire.spare.Store(test.spare)
				wire.armed.Store(true)
				test.act(s)
				s.at(40)
				wire.armed.Store(false)

				if calls, ports := s.server.Stats().Calls, s.Media.Open(); calls != 1 || len(ports) != 1 {
					t.Errorf("%d calls and the ports %v are left, want the bystander's", calls, ports)
				}
				for party, want := range map[*phone]string{s.alice: test.caller, s.carol: test.callee} {
					if want != "" {
						party.first(want)
					}
				}
				wantLogged(t, s.server, "tripped at "+test.point)
				bystander.HangUp()
				s.WantHeard(other.RTP, "music 0s-40s")
			})
		})
	}
}

func wantLogged(t *testing.T, server *siptest.Server, cause string) {
	t.Helper()
	logged := server.Log.TakeErrors()
	if len(logged) == 0 || !strings.Contains(logged[0]["error"]+logged[0]["panic"], cause) {
		t.Errorf("the log has the errors %v, want %q", logged, cause)
	}
}

func TestAPanicInAFetchEndsItsCallAlone(t *testing.T) {
	origin := newWebOrigin(t)
	siptest.Run(t, func(w *siptest.World) {
		w.AlterParts = func(parts *switchboard.Parts) { parts.Prompts = nil }
		s := scene{w, w.Server(origin.allow), w.Peer()}
		invite := s.call("rbt", ";guidance="+origin.prefix+"hello.au;play="+origin.prefix+"music.au")
		invite.Expect(500)
		s.server.Log.WantEnded(invite, "reason=internal_error")
		wantLogged(t, s.server, "prompts.(*Library)")
	})
}
