package switchboard_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func policeRule(cfg *config.Config) {
	cfg.Rules = []config.Rule{{
		Match:     config.Match{Called: "110"},
		Emergency: &config.Emergency{URN: police, AnsweringPoint: "+811", Domain: "home.test"},
	}}
}

func nextHopAt(uri string) func(*config.Config) {
	return func(cfg *config.Config) { cfg.SIP.NextHop = uri }
}

func (s *hopScene) dialWith(uri string, options ...siptest.Option) *siptest.Request {
	return s.alice.SendTo(s.server, sipmsg.Invite, uri, append(options, s.alice.SDP())...)
}

func (s *hopScene) dialPoliceAt(host string) *siptest.Request {
	return s.dialWith(police, with("Route: <sip:+811@"+host+";user=phone;lr>"))
}

func TestSilentDNSHoldsAnEmergencyCallForLessThan2Seconds(t *testing.T) {
	tests, callBack := map[string]func(*hopScene){}, with("Priority: psap-callback")
	for _, count := range []int{1, 2, 5} {
		serve := func(s *hopScene) {
			s.serve(s.withBorder, policeRule, askingDNSAt(slices.Repeat([]netip.AddrPort{dnstest.SilentServer}, count)...))
		}
		tests[fmt.Sprint("a URN, servers ", count)] = func(s *hopScene) {
			serve(s)
			s.wantReaches(s.dialPoliceAt("carrier.test"), s.border, police, 1.4)
		}
		tests[fmt.Sprint("a rule, servers ", count)] = func(s *hopScene) {
			serve(s)
			s.wantReaches(s.dial("tel:110"), s.border, police, 1.4)
		}
		tests[fmt.Sprint("a call back, servers ", count)] = func(s *hopScene) {
			serve(s)
			s.wantReaches(s.dialWith("tel:+811", callBack), s.border, "tel:+811", 1.4)
		}
	}
	tests["a call back that rings while ENUM gives up"] = func(s *hopScene) {
		s.serve(s.withBorder)
		call := s.dialWith("tel:+813", callBack)
		invite := s.border.Expect("INVITE").WantAt(1.4)
		invite.Respond(100)
		s.Sleep(20 * time.Second)
		invite.Respond(503).Expect("ACK")
		call.Expect(500)
	}
	tests["a next hop with a name that is answered"] = func(s *hopScene) {
		s.serve(nextHopAt("sip:second.test"))
		s.wantReaches(s.dialPoliceAt("silent.test"), s.second, police, 1.4)
	}
	tests["a silent first DNS server is passed in time"] = func(s *hopScene) {
		s.serve(s.withBorder, policeRule, askingDNSAt(dnstest.SilentServer, dnstest.Server))
		s.wantReaches(s.dial("tel:110"), s.first, police, 0.5)
	}
	eachHopScene(t, tests)
}

func TestAnEmergencyCallKeepsEveryWayThatItHas(t *testing.T) {
	const slow = 3 // seconds, for the unanswered NAPTR query
	eachHopScene(t, map[string]func(*hopScene){
		"no next hop": func(s *hopScene) {
			s.delay("NAPTR carrier.test", dnstest.Never)
			s.serve()
			s.wantReaches(s.dialPoliceAt("carrier.test"), s.first, police, slow)
		},
		"a next hop that DNS never finds": func(s *hopScene) {
			s.delay("NAPTR carrier.test", dnstest.Never)
			s.serve(nextHopAt("sip:silent.test"))
			s.wantReaches(s.dialPoliceAt("carrier.test"), s.first, police, slow)
		},
		"a next hop whose port is closed": func(s *hopScene) {
			s.delay("NAPTR carrier.test", dnstest.Never)
			s.Net.ClosePort(s.border.Addr)
			s.serve(s.withBorder)
			s.wantReaches(s.dialPoliceAt("carrier.test"), s.first, police, slow)
		},
		"a next hop that refuses it": func(s *hopScene) {
			s.delay("NAPTR carrier.test", dnstest.Never)
			s.serve(s.withBorder)
			call := s.dialPoliceAt("carrier.test")
			s.border.Expect("INVITE").WantAt(1.4).Respond(404).Expect("ACK")
			s.wantReaches(call, s.first, police, slow)
		},
		"the next hop is looked up again after the first": func(s *hopScene) {
			s.serve(nextHopAt("sip:border.silent.test"))
			s.dialPoliceAt("silent.test").Expect(500).WantIn("Warning", "does not answer").WantAt(17.4)
		},
		"a hop that has sent 100": func(s *hopScene) {
			s.serve(s.withBorder)
			call := s.dialPoliceAt("carrier.test")
			invite := s.first.Expect("INVITE")
			invite.Respond(100)
			s.Sleep(50 * time.Second)
			invite.Respond(486).Expect("ACK")
			call.Expect(486)
		},
		"a silent hop, if the next hop's port is closed": func(s *hopScene) {
			s.Net.ClosePort(s.border.Addr)
			s.serve(s.withBorder)
			call := s.dialPoliceAt("first.test")
			s.Sleep(10 * time.Second)
			s.first.Expect("INVITE").Respond(486).Expect("ACK")
			call.Expect(486)
		},
		"a hop that wakes before the next hop": func(s *hopScene) {
			s.serve(s.withBorder)
			call := s.dialPoliceAt("first.test")
			late, other := s.first.Expect("INVITE"), s.border.Expect("INVITE").WantAt(2)
			late.Respond(180)
			call.Expect(180)
			other.Respond(100)
			s.border.Expect("CANCEL").Respond(200)
			other.Respond(487).Expect("ACK")
			late.Respond(486).Expect("ACK")
			call.Expect(486)
		},
		"a failure that an ordinary call has just met": func(s *hopScene) {
			s.delay("A first.test", dnstest.Never)
			s.serve(s.withBorder)
			s.dialWith(unlisted, with("Route: <sip:+811@first.test:5060;user=phone;lr>")).Expect(500)
			s.delay("A first.test", 0)
			s.wantReaches(s.dialPoliceAt("first.test:5060"), s.first, police, 3)
		},
		"the next hop, behind more silent servers than a leg tries": func(s *hopScene) {
			var servers []string
			for i := range 12 {
				servers = append(servers, fmt.Sprint("many.test. A 127.0.9.", i+1))
			}
			s.zone = dnstest.New(s.T, servers...)
			s.serve(s.withBorder)
			s.wantReaches(s.dialPoliceAt("many.test"), s.border, police, 6)
		},
	})
}

func TestAnEmergencyCallsDialogsDoNotWaitForDeadDNS(t *testing.T) {
	answer := func(s *hopScene, contact string) (caller *siptest.Dialog, invite *siptest.Message) {
		s.serve(s.withBorder)
		call := s.dialWith(police, with("Contact: <sip:alice@phone.silent.test>"))
		invite = s.border.Expect("INVITE")
		invite.Respond(200, s.border.SDP(), with("Contact: <sip:desk@"+contact+">"))
		return call.Expect(200).Ack(), invite
	}
	eachHopScene(t, map[string]func(*hopScene){
		"the caller hangs up": func(s *hopScene) {
			caller, _ := answer(s, "silent.test")
			s.border.Expect("ACK").WantAt(0.5)
			bye := caller.Send("BYE")
			s.border.Expect("BYE").WantAt(0.5).Respond(200)
			bye.Expect(200)
		},
		"the answering point hangs up": func(s *hopScene) {
			_, invite := answer(s, "broken.test")
			s.border.Expect("ACK").WantAt(0)
			bye := invite.Dialog.Send("BYE")
			s.alice.Expect("BYE").WantAt(0.5).Respond(200)
			bye.Expect(200)
		},
		"a late answer from DNS is used from then on": func(s *hopScene) {
			s.delay("A second.test", 900*time.Millisecond)
			caller, _ := answer(s, "second.test")
			s.border.Expect("ACK").WantAt(0.5)
			s.Sleep(time.Second)
			bye := caller.Send("BYE")
			s.second.Expect("BYE").Respond(200)
			bye.Expect(200)
		},
	})
}

func TestOnlyTheHostAndNPDIComeFromENUMIntoAnEmergencyRoute(t *testing.T) {
	tests := map[string]func(*hopScene){}
	for found, want := range map[string]string{
		"sip:+811;npdi;rn=+819@first.test;user=phone":     "sip:+811;npdi@first.test",
		"sip:+811;cic=+8100@first.test:5060;user=phone":   "sip:+811;npdi@first.test:5060",
		"sip:desk@first.test;transport=tcp;maddr=a.test":  "sip:+811@first.test",
		"sip:+812;isub=1@first.test;user=phone?Subject=x": "sip:+811@first.test",
		"sip:first.test": "sip:+811@first.test",
	} {
		tests[found] = func(s *hopScene) {
			s.zone = dnstest.New(s.T, `1.1.8.e164.test. NAPTR 1 1 "u" "E2U+sip" "!.*!`+found+`!" .`, fmt.Sprint("first.test. A ", s.first.Addr.Addr()))
			s.serve(policeRule)
			call := s.dial("tel:110")
			s.first.Expect("INVITE").Want("Route: <" + want + ";user=phone;lr>").Respond(486).Expect("ACK")
			call.Expect(486)
		}
	}
	eachHopScene(t, tests)
}
