package switchboard_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const pointAtHome = "<sip:" + answeringPoint + "@home.test;user=phone;lr>"

// homeRun is a trunk whose server trusts itself, and is where home.test and alias.test lead.
// The name pair.test leads to the server and then to the next hop.
func homeRun(t *testing.T, name string, test func(trunk)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		siptest.Run(t, func(w *siptest.World) {
			s := trunk{World: w, alice: w.Peer(), hop: w.Peer(), stranger: w.Peer()}
			zone := dnstest.New(w.T, "home.test. A 127.0.0.1", "alias.test. A 127.0.0.1",
				"pair.test. A 127.0.0.1", "pair.test. A "+s.stranger.Addr.Addr().String(),
				`0.1.1.0.9.9.9.9.3.1.8.enum.test. NAPTR 1 1 "u" "E2U+sip" "!.*!sip:`+answeringPoint+`@alias.test!" .`)
			w.DNS = func(query *dns.Msg) *dns.Msg {
				reply, _ := zone.Exchange(w.T.Context(), "udp", dnstest.Server, query)
				return reply
			}
			s.server = w.Server(s.atHome)
			test(s)
		})
	})
}

func (s trunk) atHome(c *config.Config) {
	c.Country, c.SIP.Domain, c.SIP.NextHop = "jp", "home.test", "sip:"+s.hop.Addr.String()
	c.DNS.Servers = []netip.AddrPort{dnstest.Server}
}

func policeAt(domain string) config.Rule {
	return config.Rule{Name: "police", Match: config.Match{Called: "110"}, Emergency: &config.Emergency{URN: police, AnsweringPoint: answeringPoint, Domain: domain}}
}

func (s trunk) nextHopIs(uri string) { s.configure(func(c *config.Config) { c.SIP.NextHop = uri }) }

func wantPasses(t *testing.T, want uint64, servers ...*siptest.Server) {
	t.Helper()
	var got uint64
	for _, server := range servers {
		_, taken := server.Calls.Counts()
		got += taken
	}
	if got != want {
		t.Errorf("the call passed through %d times, want %d", got, want)
	}
}

func (s trunk) wantLoop(invite *siptest.Request, why string) {
	s.T.Helper()
	if res := invite.Expect(482); !strings.Contains(res.Header("Warning"), why) || res.At != invite.At {
		s.T.Errorf("at %v the Warning is %q, want %q at once", res.At, res.Header("Warning"), why)
	}
}

func TestAnEmergencyCallGoesPastARouteToOurselves(t *testing.T) {
	t.Parallel()
	for name, call := range map[string]func(trunk) *siptest.Request{
		"our domain": func(s trunk) *siptest.Request { return s.call(police, with("Route: "+pointAtHome)) },
		"another name": func(s trunk) *siptest.Request {
			return s.call(police, with("Route: "+s.ownRoute("")+", <sip:"+answeringPoint+"@alias.test;user=phone;lr>"))
		},
		"our address": func(s trunk) *siptest.Request {
			return s.call(police, with("Route: <"+s.server.URI(answeringPoint, ";user=phone;lr>")))
		},
		"several Routes": func(s trunk) *siptest.Request {
			return s.call(police, with("Route: <sip:home.test;lr>, <sip:alias.test;lr>, "+s.ownRoute("")+", "+pointAtHome))
		},
		"a rule's domain, dialled": func(s trunk) *siptest.Request {
			s.rules(policeAt("home.test"))
			return s.call("tel:110")
		},
		"a rule's domain, by URN": func(s trunk) *siptest.Request {
			s.rules(policeAt(s.server.Addr.String()))
			return s.call(police, with("Route: "+pointAtHome))
		},
	} {
		homeRun(t, name+", to the next hop", func(s trunk) {
			invite := call(s)
			s.decline(invite, s.onward(s.hop, police).Want("Route: "+s.pointRoute()))
			wantPasses(s.T, 1, s.server)
		})
		homeRun(t, name+", with nowhere else", func(s trunk) {
			s.nextHopIs("")
			invite := call(s)
			s.wantLoop(invite, "sip.next_hop is not set")
			s.server.Log.WantEnded(invite, "service=emergency", "reason=loop")
			wantPasses(s.T, 1, s.server)
		})
		homeRun(t, name+", and the next hop too", func(s trunk) {
			s.nextHopIs("sip:alias.test")
			s.wantLoop(call(s), "both lead to this server")
			wantPasses(s.T, 1, s.server)
		})
	}
	homeRun(t, "to the answering point that a rule knows", func(s trunk) {
		s.rules(policeAt(s.stranger.Addr.String()))
		invite := s.call(police, with("Route: "+pointAtHome))
		s.decline(invite, s.onward(s.stranger, police).Want("Route: <"+s.stranger.URI(answeringPoint)+";user=phone;lr>"))
	})
	homeRun(t, "to the rule's domain if ENUM names ours", func(s trunk) {
		s.configure(func(c *config.Config) { c.ENUM.Suffix, c.SIP.NextHop = "enum.test", "" })
		s.rules(policeAt(s.hop.Addr.String()))
		invite := s.call("tel:110")
		s.decline(invite, s.onward(s.hop, police).Want("Route: "+s.pointRoute()))
	})
	homeRun(t, "to the domain's other server", func(s trunk) {
		route := "Route: <sip:" + answeringPoint + "@pair.test;user=phone;lr>"
		invite := s.call(police, with(route))
		s.decline(invite, s.onward(s.stranger, police).Want(route))
		wantPasses(s.T, 1, s.server)
	})
}

func TestAnyCallGoesPastARouteToOurselves(t *testing.T) {
	t.Parallel()
	for name, routes := range map[string]string{
		"a number in our domain": pointAtHome,
		"two addresses":          "<sip:127.0.0.1;lr>, <sip:127.0.0.1:5060;lr>",
		"two names":              "<sip:home.test;lr>, <sip:alias.test;lr>",
	} {
		homeRun(t, name+", to the Route after it", func(s trunk) {
			further := "<" + s.stranger.URI("odi") + ";lr>"
			invite := s.call(trunkB, with("Route: "+routes+", "+further))
			s.decline(invite, s.onward(s.stranger, trunkB).Want("Route: "+further))
			wantPasses(s.T, 1, s.server)
		})
		homeRun(t, name+", forwarded", func(s trunk) {
			s.forward(config.Always)
			invite := s.call(trunkB, with("Route: "+routes))
			s.decline(invite, s.onward(s.hop, trunkC+";cause=302").WantNo("Route"))
			wantPasses(s.T, 1, s.server)
		})
		homeRun(t, name+", a call back", func(s trunk) {
			invite := s.call(trunkB, with("Route: "+routes, "Priority: psap-callback"))
			s.decline(invite, s.onward(s.hop, trunkB).WantNo("Route"))
			wantPasses(s.T, 1, s.server)
		})
	}
	homeRun(t, "but not past one that names a service", func(s trunk) {
		invite := s.call(trunkB, with("Route: <sip:home.test;lr>, <sip:annc@alias.test;lr;play=nothing>"))
		invite.Expect(404)
		wantPasses(s.T, 2, s.server)
	})
}

func TestACallThatComesBackUnchangedIsALoop(t *testing.T) {
	t.Parallel()
	const why = "has come back to this server"
	translate := func(from, to string) config.Rule {
		return config.Rule{Name: from, Match: config.Match{Called: from}, Translate: &config.Translate{To: to, Guidance: config.None, Onward: trunkOnward()}}
	}
	ringback := config.Rule{Ringback: new(trunkOnward())}
	for name, test := range map[string]struct {
		uri     string
		options []siptest.Option
		rules   []config.Rule
		passes  uint64
	}{
		"an emergency call":   {uri: police, passes: 2},
		"a call back":         {uri: trunkB, options: []siptest.Option{with("Priority: psap-callback")}, passes: 2},
		"a rule for all":      {uri: trunkB, rules: []config.Rule{ringback}, passes: 2},
		"two rules, by turns": {uri: "tel:201", rules: []config.Rule{translate("201", "202"), translate("202", "201")}, passes: 3},
	} {
		homeRun(t, name, func(s trunk) {
			s.nextHopIs("sip:alias.test")
			s.rules(test.rules...)
			s.wantLoop(s.call(test.uri, test.options...), why)
			wantPasses(s.T, test.passes, s.server)
		})
	}
	homeRun(t, "by way of another server", func(s trunk) {
		other := s.Server(s.atHome, func(c *config.Config) { c.SIP.NextHop = "sip:alias.test" })
		s.nextHopIs("sip:" + other.Addr.String())
		s.wantLoop(s.call(police), why)
		wantPasses(s.T, 3, s.server, other)
	})
	homeRun(t, "at another node of a cluster, and then the next hop takes it", func(s trunk) {
		other := s.Server(s.atHome)
		route := "Route: <" + s.server.URI(answeringPoint, ";user=phone;lr>")
		route = strings.Replace(route, s.server.Addr.String(), s.stranger.Addr.String(), 1)
		invite := s.call(police, with(route))
		dispatched := s.onward(s.stranger, police)
		s.stranger.SendTo(other.Addr, sipmsg.Invite, police, s.alice.SDP(), with(route, "Call-ID: "+dispatched.ID.CallID)).Expect(482)
		s.fail(dispatched, 482)
		s.decline(invite, s.onward(s.hop, police))
	})
	homeRun(t, "a server with other answering points is not this one", func(s trunk) {
		other := s.Server(s.atHome, func(c *config.Config) { c.Rules = []config.Rule{policeAt("alias.test")} })
		s.rules(policeAt(s.stranger.Addr.String()))
		invite := s.alice.SendTo(other.Addr, sipmsg.Invite, "tel:110", s.alice.SDP())
		s.decline(invite, s.onward(s.stranger, police))
	})
	homeRun(t, "a spiral is none", func(s trunk) {
		s.nextHopIs("sip:alias.test")
		s.rules(translate("201", "202"), translate("202", "203"), translate("203", s.hop.URI("bob")))
		invite := s.call("tel:201")
		s.decline(invite, s.hop.Expect("INVITE"))
		wantPasses(s.T, 3, s.server)
	})
	homeRun(t, "nor is a second invocation by an S-CSCF", func(s trunk) {
		s.rules(ringback)
		invite := s.call(trunkB, with("P-Served-User: <tel:+81355555555>;sescase=orig"))
		first := s.onward(s.hop, trunkB)
		again := s.call(trunkB, with("P-Served-User: <tel:+81311111111>;sescase=term", "Call-ID: "+first.ID.CallID))
		s.decline(again, s.onward(s.hop, trunkB))
		s.decline(invite, first)
	})
}
