package switchboard_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
)

func (s trunk) ownRoute(params string) string {
	return "<sip:" + s.server.Addr.String() + ";lr" + params + ">"
}

func TestRoutingOverISC(t *testing.T) {
	t.Parallel()
	rest := func(s trunk) string { return "<" + s.hop.URI("odi-7") + ";lr;X=Y>;p=1, <sip:127.0.1.9;lr>" }
	for name, test := range map[string]struct{ dialled, params, served, target, service string }{
		"forwarded":                  {trunkB, "", ";sescase=term", trunkC + ";cause=302", "forward"},
		"orig-cdiv in our Route":     {trunkB, ";orig-cdiv", "", trunkB, "relay"},
		"orig-cdiv in P-Served-User": {trunkB, "", ";orig-cdiv;regstate=reg", trunkB, "relay"},
		"no rule":                    {"tel:+81399999999;npdi", "", "", "tel:+81399999999;npdi", "relay"},
	} {
		trunkRun(t, name, func(s trunk) {
			s.forward(config.Always)
			s.configure(func(c *config.Config) { c.SIP.NextHop = "sip:" + s.stranger.Addr.String() })
			served := "P-Served-User: <" + trunkB + ">" + test.served
			invite := s.call(test.dialled, with("Route: "+s.ownRoute(test.params)+", "+rest(s), served))
			onward := s.onward(s.hop, test.target).Want("Route: "+rest(s), served)
			if test.service == "relay" {
				onward.WantNo("History-Info", "P-Charge-Info")
			}
			onward.Respond(180)
			invite.Expect(180).WantNoBody().WantNo("P-Early-Media")
			s.decline(invite, onward)
			s.server.Log.WantEnded(invite, "service="+test.service, "packets=0")
		})
	}
	trunkRun(t, "a top Route that is not ours stays", func(s trunk) {
		invite := s.call(trunkB, with("Route: "+rest(s)))
		s.decline(invite, s.onward(s.hop, trunkB).Want("Route: "+rest(s)))
	})
	trunkRun(t, "a relay counts hops", func(s trunk) {
		s.call(trunkB, with("Route: "+rest(s), "Max-Forwards: 0")).Expect(483)
	})
	trunkRun(t, "no rule and only our Route", func(s trunk) {
		s.call(trunkB, with("Route: "+s.ownRoute(""))).Expect(404).Want("Reason: Q.850;cause=1")
	})
}

func TestRoutingWithoutNextHop(t *testing.T) {
	t.Parallel()
	prepare := func(s trunk, when config.Condition) *config.Forward {
		s.configure(func(c *config.Config) { c.SIP.NextHop = "" })
		return s.forward(when)
	}
	for _, when := range []config.Condition{config.Always, config.Busy} {
		trunkRun(t, "no route, "+string(when), func(s trunk) {
			prepare(s, when).Guidance = "hello"
			for _, dialled := range []string{s.server.URI("0311111111", ""), "tel:+81311111111", "sip:0311111111@home.test"} {
				invite := s.call(dialled)
				invite.Expect(404).Want("Reason: Q.850;cause=3")
				s.server.Log.WantEnded(invite, "reason=no_route", "packets=0")
			}
		})
	}
	trunkRun(t, "to the host and port that were dialled", func(s trunk) {
		prepare(s, config.Always)
		invite := s.call(s.hop.URI("0311111111"))
		s.decline(invite, s.onward(s.hop, s.hop.URI("+81322222222")+";user=phone;cause=302"))
	})
}

func TestRoutingActions(t *testing.T) {
	t.Parallel()
	trunkRun(t, "translate", func(s trunk) {
		const freephone = "sip:0120111111@example2.ne.jp;user=phone"
		s.rules(config.Rule{Name: "free", Match: config.Match{Called: "0120*"}, Translate: &config.Translate{
			To: "0322222222", Guidance: "hello", Invite: config.AfterGuidance, Onward: trunkOnward(),
		}})
		invite := s.call(freephone, with("P-Charge-Info: <tel:+81333333333>"))
		invite.Expect(183).WantSDP()
		onward := s.onward(s.hop, trunkC+";cause=380").WantAt(0.98).WantNo("Diversion").Want("P-Charge-Info: <tel:+81333333333>",
			diversionHistory("<"+freephone+">;index=1", "<"+trunkC+";cause=380>;index=1.1;mp=1"))
		onward.Respond(180)
		invite.Expect(180)
		s.Until(2 * time.Second)
		s.decline(invite, onward)
		s.WantHeard(s.alice.RTP, "hello 0s-1s", "ringback 1s-2s")
	})
	trunkRun(t, "reject", func(s trunk) {
		s.rules(config.Rule{Name: "gone", Reject: &config.Reject{Status: 404, Q850: 1}})
		invite := s.call(trunkB)
		invite.Expect(404).Want("Reason: Q.850;cause=1").WantNoBody()
		s.server.Log.WantEnded(invite, "reason=rejected", "service=reject", "rule=gone", "packets=0")
	})
	trunkRun(t, "announce", func(s trunk) {
		s.rules(config.Rule{Name: "away", Announce: &config.Announce{Play: "hello", Repeat: 1}})
		invite := s.call(trunkB)
		invite.Expect(200).Ack().Expect("BYE").Respond(200)
		s.WantHeard(s.alice.RTP, "hello 0s-1s")
		s.server.Log.WantEnded(invite, "reason=completed", "service=announce", "rule=away", "forwarding_started=")
	})
	trunkRun(t, "announce early", func(s trunk) {
		s.rules(config.Rule{Name: "moved", Announce: &config.Announce{Play: "hello", Repeat: 1, Early: true, Final: 410, Q850: 22}})
		invite := s.call(trunkB)
		invite.Expect(183).WantSDP()
		invite.Expect(410).Want("Reason: Q.850;cause=22")
		s.WantHeard(s.alice.RTP, "hello 0s-1s")
	})
}

func TestRoutingSpellings(t *testing.T) {
	t.Parallel()
	for _, match := range []config.Match{{Called: "0311111111", Calling: "+8190*"}, {Called: "+81311111111", Calling: "090*"}} {
		trunkRun(t, match.Called, func(s trunk) {
			s.rules(config.Rule{Name: "b", Match: match, Reject: &config.Reject{Status: 603}})
			for _, dialled := range []string{
				trunkB, "sip:03-1111-1111@a.test", "tel:+81-3-1111-1111", "tel:0311111111;phone-context=+81",
				"sip:%2B81311111111;isub=1234;npdi@a.test:5060;user=phone;cause=302",
			} {
				s.call(dialled, with("P-Asserted-Identity: <sip:alice@a.test>, <tel:+819011112222;cpc=ordinary>")).Expect(603)
				s.call(dialled, with("From: <sip:09011112222@a.test>;tag=1")).Expect(603)
				s.call(dialled, with("From: <sip:09011112222@a.test>;tag=1", "P-Asserted-Identity: <tel:+818011112222>")).Expect(404)
			}
		})
	}
}

func TestRoutingOutlivesReconfigure(t *testing.T) {
	t.Parallel()
	trunkRun(t, "busy", func(s trunk) {
		s.forward(config.Busy)
		invite := s.call(trunkB)
		toB := s.hop.Expect("INVITE")
		s.configure(func(c *config.Config) {
			c.Country, c.SIP.NextHop = "us", "sip:"+s.stranger.Addr.String()
			c.SIP.Trusted = []netip.Prefix{netip.PrefixFrom(s.alice.Addr.Addr(), 32)}
			c.Rules = []config.Rule{{Name: "new", Reject: &config.Reject{Status: 410}}}
		})
		s.call(trunkB).Expect(410)
		s.fail(toB, 486)
		c := s.onward(s.hop, trunkC+";cause=486").Want("P-Charge-Info: <"+trunkB+">").Respond(200, s.hop.SDP())
		c.Expect("ACK")
		a := invite.Expect(200).Ack()
		c.HangUp()
		a.Expect("BYE").Respond(200)
		s.server.Log.WantEnded(invite, "rule=b", "reason=callee_hung_up")
	})
}
