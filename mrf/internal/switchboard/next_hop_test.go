package switchboard_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/prompts"
)

const (
	atCarrier = "sip:+811;npdi;rn=+819@carrier.test;user=phone"
	unlisted  = "sip:+815@home.test;user=phone"
)

// hopScene has a server that sends every call on. ENUM leads +811 to a carrier with two
// gateways, has only portability data for +812, and never answers for +813.
type hopScene struct {
	*siptest.World
	zone                         *dnstest.Zone
	server                       netip.AddrPort
	alice, first, second, border *siptest.Peer
}

func (s *hopScene) withBorder(cfg *config.Config) { cfg.SIP.NextHop = "sip:" + s.border.Addr.String() }

func inHopScene(t *testing.T, test func(*hopScene)) {
	t.Helper()
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		s := &hopScene{World: w, alice: w.Peer(), first: w.Peer(), second: w.Peer(), border: w.Peer()}
		s.zone = dnstest.New(w.T,
			`1.1.8.e164.test. NAPTR 1 1 "u" "E2U+pstn:sip" "!^.*$!`+atCarrier+`!" .`,
			`2.1.8.e164.test. NAPTR 1 1 "u" "E2U+pstn:tel" "!^(.*)$!tel:\\1;npdi;rn=+819!" .`,
			`3.1.8.e164.test. NAPTR 1 1 "" "" "" silent.test.`,
			"_sip._udp.carrier.test. SRV 1 0 5060 first.test.", fmt.Sprint("first.test. A ", s.first.Addr.Addr()),
			"_sip._udp.carrier.test. SRV 2 0 5060 second.test.", fmt.Sprint("second.test. A ", s.second.Addr.Addr()))
		test(s)
	})
}

func (s *hopScene) serve(changes ...func(*config.Config)) {
	cfg := config.Default()
	cfg.DNS.Servers, cfg.ENUM.Suffix = []netip.AddrPort{dnstest.Server}, "e164.test"
	cfg.Rules = []config.Rule{{Name: "all", Assist: &config.Onward{Model: config.Forking, EarlyMedia: config.PassCallee, Ringback: config.None}}}
	for _, change := range changes {
		change(cfg)
	}
	library, err := prompts.Open(prompts.Options{})
	if err != nil {
		s.T.Fatal(err)
	}
	sip := s.Transport()
	s.server = sip.Endpoints()[0].Addr
	board := switchboard.Start(cfg, switchboard.Parts{
		Transport: sip, OpenStream: s.Media.OpenStream, Prompts: library, Log: slog.New(slog.DiscardHandler), ExchangeDNS: s.zone.Exchange,
	})
	s.T.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		board.Close(ctx)
	})
	s.AtEnd(func() {
		if left := board.Stats(); left.Calls+left.Legs+left.Transactions > 0 {
			s.T.Errorf("the server is left with %+v", left)
		}
	})
}

func (s *hopScene) dial(uri string) *siptest.Request {
	return s.alice.SendTo(s.server, sipmsg.Invite, uri, s.alice.SDP())
}

// wantReaches checks where and when a call arrives, and that the answer given there gets back.
func (s *hopScene) wantReaches(call *siptest.Request, peer *siptest.Peer, uri string, seconds float64) {
	s.T.Helper()
	invite := peer.Expect("INVITE").WantAt(seconds)
	if invite.URI != uri {
		s.T.Errorf("the Request-URI is %s, want %s", invite.URI, uri)
	}
	invite.Respond(486)
	peer.Expect("ACK")
	call.Expect(486)
}

func TestASilentGatewayIsLeftAndThenAvoided(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve(s.withBorder)
		s.wantReaches(s.dial("tel:+811"), s.second, atCarrier, 2)
		s.first.Expect("INVITE")
		s.zone.Asked()

		s.Until(10 * time.Second)
		s.wantReaches(s.dial("tel:+811"), s.second, atCarrier, 10)
		if asked := s.zone.Asked(); asked != nil {
			s.T.Errorf("the second call asked %v", asked)
		}
		s.Until(70 * time.Second)
		s.wantReaches(s.dial("tel:+811"), s.first, atCarrier, 70)
	})
}

func TestAGatewayThatWakesLateIsCancelled(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve()
		call := s.dial("tel:+811")
		late, taken := s.first.Expect("INVITE"), s.second.Expect("INVITE")
		taken.Respond(100)
		late.Respond(180)
		s.first.Expect("CANCEL").Respond(200)
		late.Respond(487)
		s.first.Expect("ACK")
		taken.Respond(486)
		s.second.Expect("ACK")
		call.Expect(486)
	})
}

func TestAGatewayThatAnswersLateIsHungUpOn(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve()
		call := s.dial("tel:+811")
		late, taken := s.first.Expect("INVITE"), s.second.Expect("INVITE")
		late.Respond(200, s.first.SDP())
		s.first.Expect("ACK")
		s.first.Expect("BYE").Respond(200)
		taken.Respond(486)
		s.second.Expect("ACK")
		call.Expect(486)
	})
}

func TestAGatewayThatIsTryingIsWaitedFor(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve()
		call := s.dial("tel:+811")
		invite := s.first.Expect("INVITE")
		invite.Respond(100)
		s.Sleep(10 * time.Second)
		invite.Respond(500)
		s.first.Expect("ACK")
		call.Expect(500)
	})
}

func TestAfter503TheNextGatewayIsTried(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve()
		for _, headers := range [][]string{nil, {"Retry-After: 60"}} {
			call := s.dial("tel:+811")
			s.first.Expect("INVITE").Respond(503, with(headers...))
			s.first.Expect("ACK")
			s.wantReaches(call, s.second, atCarrier, 0)
		}
		call := s.dial("tel:+811")
		s.second.Expect("INVITE").Respond(503)
		s.second.Expect("ACK")
		s.first.Expect("INVITE").Respond(503)
		s.first.Expect("ACK")
		call.Expect(500)
	})
}

func TestWhatENUMLeavesToTheNextHop(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve(s.withBorder)
		s.wantReaches(s.dial(unlisted), s.border, "sip:+815;npdi@home.test;user=phone", 0)
		s.wantReaches(s.dial("sip:+812;isub=7@home.test;user=phone"), s.border, "sip:+812;isub=7;npdi;rn=+819@home.test;user=phone", 0)
		s.wantReaches(s.dial("tel:+812"), s.border, "tel:+812;npdi;rn=+819", 0)

		s.zone.Asked()
		s.wantReaches(s.dial("tel:+811;npdi"), s.border, "tel:+811;npdi", 0)
		s.wantReaches(s.dial("tel:+811;cic=+810077"), s.border, "tel:+811;cic=+810077", 0)
		s.wantReaches(s.dial("sip:+812;cic=+810077@home.test;user=phone"), s.border, "sip:+812;cic=+810077@home.test;user=phone", 0)
		if asked := s.zone.Asked(); asked != nil {
			s.T.Errorf("a number with npdi or cic was looked up: %v", asked)
		}
		// With no answer there was no dip, and meanwhile other calls go through.
		slow := s.dial("tel:+813")
		s.wantReaches(s.dial("tel:+811"), s.first, atCarrier, 0)
		s.wantReaches(slow, s.border, "tel:+813", 3)
	})
}

func TestENUMWithNoNextHop(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve()
		s.dial(unlisted).Expect(404).WantIn("Reason", "cause=1")
		s.dial("tel:+813").Expect(500).WantIn("Warning", "does not answer").WantAt(3)
	})
}

func TestHangingUpEndsTheLookUp(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve(s.withBorder)
		call := s.dial("tel:+813")
		s.Sleep(500 * time.Millisecond)
		call.Cancel().Expect(200)
		call.Expect(487)
		s.Sleep(10 * time.Second)
		if asked := s.zone.Asked(); !slices.Equal(asked, []string{"NAPTR 3.1.8.e164.test", "NAPTR silent.test"}) {
			s.T.Errorf("asked %v", asked)
		}
	})
}

func TestAnEmergencyCallLeavesSilentGatewaysForTheNextHop(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		const urn = "urn:service:sos.police"
		s.serve(s.withBorder, func(cfg *config.Config) {
			cfg.Rules = []config.Rule{{Name: "police", Emergency: &config.Emergency{URN: urn, AnsweringPoint: "+811", Domain: "home.test"}}}
		})
		s.wantReaches(s.dial("tel:110"), s.border, urn, 4)
		for _, gateway := range []*siptest.Peer{s.first, s.second} {
			gateway.Expect("INVITE").Want("Route: <sip:+811;npdi@carrier.test;user=phone;lr>")
		}
	})
}
