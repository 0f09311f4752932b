package switchboard_test

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	trunkD = "sip:+81344444444@example2.ne.jp;user=phone"
	trunkE = "sip:+81355555555@example2.ne.jp;user=phone"
)

func contact(values ...string) siptest.Option { return with("Contact: " + strings.Join(values, ", ")) }

func following(f *config.Forward) { f.Redirect = config.FollowRedirect }

// deflecting puts calls through to B, and follows its redirections. B forwards to C when it is busy.
func (s trunk) deflecting() *config.Forward {
	rule := s.forward(config.Busy)
	following(rule)
	return rule
}

// redirect answers the next INVITE that the next hop gets with a 302.
func (s trunk) redirect(contacts ...string) {
	s.T.Helper()
	s.fail(s.hop.Expect("INVITE"), 302, contact(contacts...))
}

func failedEntry(uri string, status int, index string) string {
	return fmt.Sprintf("<%s?Privacy=history&Reason=SIP%%3Bcause%%3D%d>;index=%s", uri, status, index)
}

func TestARedirectionPassesUnlessTheRuleFollowsIt(t *testing.T) {
	t.Parallel()
	trunkRun(t, "pass", func(s trunk) {
		s.forward(config.Busy)
		invite := s.call(trunkB)
		s.redirect("<" + trunkD + ">")
		invite.Expect(302).Want("Contact: <" + trunkD + ">")
	})
	for _, status := range []sipmsg.Status{300, 301, 302, 399} {
		trunkRun(t, fmt.Sprint(status), func(s trunk) {
			s.deflecting()
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), status, contact("<"+trunkD+">"))
			s.connect(invite, s.hop, s.onward(s.hop, trunkD+";cause=480").WantNo("Diversion").Want("P-Charge-Info: <"+trunkB+">", "Max-Forwards: 69",
				diversionHistory(failedEntry(trunkB, int(status), "1"), "<"+trunkD+";cause=480>;index=1.1;mp=1")))
			s.server.Log.WantEnded(invite, "forwarding_started=true", "packets=0")
		})
	}
	trunkRun(t, "305", func(s trunk) {
		s.deflecting()
		invite := s.call(trunkB)
		s.fail(s.hop.Expect("INVITE"), 305, contact("<"+s.stranger.URI("proxy")+">"))
		invite.Expect(480).WantNo("Contact")
	})
	trunkRun(t, "380", func(s trunk) {
		s.deflecting().Failure = "hello"
		invite := s.call(trunkB)
		s.fail(s.hop.Expect("INVITE"), 380, contact("<"+trunkD+">", "<urn:service:sos.fire>"), siptest.Body("application/3gpp-ims+xml", "<ims-3gpp/>"))
		invite.Expect(380).WantAt(0).Want("Contact: <urn:service:sos.fire>", "Content-Type: application/3gpp-ims+xml")
	})
}

func TestEveryActionCanFollowARedirection(t *testing.T) {
	t.Parallel()
	onward := trunkOnward()
	onward.Redirect, onward.DiversionLimit = config.FollowRedirect, 1
	asDialled := diversionHistory(failedEntry(trunkB, 302, "1"), "<"+trunkD+";cause=480>;index=1.1;mp=1")
	for name, test := range map[string]struct {
		rule           config.Rule
		history, payer string
	}{
		"ringback": {config.Rule{Ringback: &onward}, asDialled, trunkB},
		"assist":   {config.Rule{Assist: &onward}, asDialled, trunkB},
		"translate": {config.Rule{Translate: &config.Translate{To: "0322222222", Onward: onward}},
			diversionHistory("<"+trunkB+">;index=1", failedEntry(trunkC+";cause=380", 302, "1.1;mp=1"), "<"+trunkD+";cause=480>;index=1.1.1;mp=1.1"), trunkC},
	} {
		trunkRun(t, name, func(s trunk) {
			s.rules(test.rule)
			invite := s.call(trunkB)
			s.redirect("<tel:03-4444-4444>")
			s.fail(s.onward(s.hop, trunkD+";cause=480").Want(test.history, "P-Charge-Info: <"+test.payer+">"), 302, contact("<"+trunkE+">"))
			invite.Expect(480).WantIn("Warning", "Too many diversions").WantNo("Contact")
			s.server.Log.WantEnded(invite, "reason=diversion_limit")
		})
	}
}

func TestADeflectionIsRecordedAsADiversion(t *testing.T) {
	t.Parallel()
	trunkRun(t, "after alerting", func(s trunk) {
		rule := s.forward(config.NoAnswer, config.Busy)
		rule.Redirect, rule.Notify = config.FollowRedirect, true
		invite := s.call(trunkB)
		toB := s.hop.Expect("INVITE")
		toB.Respond(180)
		invite.Expect(180)
		s.fail(toB, 302, contact("<"+trunkD+">"))
		invite.Expect(181).Want("P-Asserted-Identity: <"+trunkB+">", "Privacy: id")
		toD := s.onward(s.hop, trunkD+";cause=487")
		toD.Respond(180, with("X-From: D"))
		invite.Expect(180)
		s.Sleep(40 * time.Second) // B's conditions are not D's
		s.fail(toD, 486)
		invite.Expect(486)
	})
	trunkRun(t, "after a forwarding", func(s trunk) {
		following(s.forward(config.NoAnswer))
		const earlier = "<sip:x@a.test>;reason=user-busy"
		invite := s.call(trunkB, with("Diversion: "+earlier))
		toB := s.hop.Expect("INVITE")
		toB.Respond(180)
		invite.Expect(180)
		s.fail(toB, 480)
		s.redirect("<" + trunkD + ">")
		s.decline(invite, s.onward(s.hop, trunkD+";cause=480").WantIn("History-Info", "cause=480>;index=1.1.1.1;mp=1.1.1").Want("P-Charge-Info: <"+trunkC+">",
			"Diversion: <"+trunkC+">;reason=deflection;counter=1;privacy=full, <"+trunkB+">;reason=no-answer;counter=1;privacy=full, "+earlier))
	})
	trunkRun(t, "hidden from a stranger", func(s trunk) {
		s.deflecting()
		invite := s.call(trunkB, crossingSecrets, with("To: <"+trunkB+">"))
		s.redirect("<" + s.stranger.URI("dave") + ">")
		s.decline(invite, s.onward(s.stranger, s.stranger.URI("dave")+";cause=480"))
		s.wantNoSecrets(s.stranger)
	})
}

func TestADeflectedCallerHearsGuidanceOnceAndThenRingback(t *testing.T) {
	t.Run("by the party dialled", func(t *testing.T) {
		inBothModels(t, func(s *relayScene) {
			s.forwarding(following, when(config.Busy))
			s.dial()
			bob := s.bob.invited().Dialog.Reliably(180, s.bob.SDP(), earlyMedia)
			s.at(1)
			bob.Respond(302, contact("<"+s.carol.URI("mobile")+">"))
			s.connectAt(6, s.carol, s.ringAt(4, s.carol), "bob from 0s, notice from 1s, silence from 3s, ringback from 4s, carol from 6s")
		})
	})
	t.Run("by the party forwarded to", func(t *testing.T) {
		inBothModels(t, func(s *relayScene) {
			s.forwarding(following, duringGuidance)
			s.dial()
			carol := s.carol.invited()
			s.at(1)
			carol.Respond(302, contact("<"+s.bob.URI("desk")+">"))
			s.connectAt(6, s.bob, s.bob.invited().Respond(183), "notice from 0s, silence from 2s, ringback from 4s, bob from 6s")
		})
	})
	t.Run("to nowhere", func(t *testing.T) {
		inBothModels(t, func(s *relayScene) {
			s.forwarding(following, unguided, func(f *config.Forward) { f.Failure = "hello" })
			s.dial()
			s.carol.invited().Respond(302, contact("<mailto:carol@c.test>"))
			s.at(2)
			s.wantHeard("hello from 0s, silence from 1s")
			s.alice.wantMessages("183a+sdp/sendrecv 480")
		})
	})
}

func TestSeveralContacts(t *testing.T) {
	t.Parallel()
	trunkRun(t, "by q, as branches of the history", func(s trunk) {
		s.deflecting().Notify = true
		invite := s.call(trunkB)
		s.redirect("<"+trunkC+">;q=0.1", "<urn:service:sos>", "<"+trunkE+">;q=0.5", "<"+trunkD+">", "<tel:+81344444444>;q=0.9")
		invite.Expect(181)
		s.fail(s.onward(s.hop, trunkD+";cause=480"), 486)
		s.connect(invite, s.hop, s.onward(s.hop, trunkE+";cause=480").Want("P-Charge-Info: <"+trunkB+">",
			diversionHistory(failedEntry(trunkB, 302, "1"), failedEntry(trunkD+";cause=480", 486, "1.1;mp=1"), "<"+trunkE+";cause=480>;index=1.2;mp=1")))
	})
	trunkRun(t, "those of a later redirection come first", func(s trunk) {
		s.deflecting()
		invite := s.call(trunkB)
		s.redirect("<"+trunkC+">", "<"+trunkE+">")
		s.redirect("<" + trunkD + ">")
		s.fail(s.onward(s.hop, trunkD+";cause=480").Want("P-Charge-Info: <"+trunkC+">"), 302, contact("<"+trunkB+">"))
		s.fail(s.onward(s.hop, trunkE+";cause=480").WantIn("History-Info", "index=1.2;mp=1"), 404)
		invite.Expect(404)
	})
	trunkRun(t, "a 6xx ends the search", func(s trunk) {
		s.deflecting()
		invite := s.call(trunkB)
		s.redirect("<"+trunkD+">", "<"+trunkE+">")
		s.decline(invite, s.hop.Expect("INVITE"))
	})
	trunkRun(t, "so does a CANCEL", func(s trunk) {
		s.deflecting()
		invite := s.call(trunkB)
		s.redirect("<"+trunkD+">", "<"+trunkE+">")
		toD := s.hop.Expect("INVITE")
		toD.Respond(100)
		invite.Cancel().Expect(200)
		invite.Expect(487)
		s.hop.Expect("CANCEL").Respond(200)
		s.fail(toD, 487)
	})
	for name, status := range map[string]sipmsg.Status{"that fail": 480, "that each name more": 302} {
		trunkRun(t, "no more than 8 "+name, func(s trunk) {
			s.deflecting().DiversionLimit = 100
			invite := s.call(trunkB)
			many := func(batch int) (contacts []string) {
				for i := range 20 {
					contacts = append(contacts, fmt.Sprintf("<tel:+8136%d0000%02d>", batch, i))
				}
				return contacts
			}
			s.redirect(many(9)...)
			for i := range 8 {
				s.fail(s.hop.Expect("INVITE"), status, contact(many(i)...))
			}
			invite.Expect(480).WantNo("Contact")
		})
	}
}

func TestDeflectionsThatGoRound(t *testing.T) {
	t.Parallel()
	for name, contacts := range map[string][]string{
		"to itself":          {"<tel:0311111111>"},
		"there and back":     {"<" + trunkD + ">", "<sip:0311111111@elsewhere.test>"},
		"to a name, twice":   {"<sip:dave@home.test>", "<sip:dave@home.test;x=1>"},
		"to an old diverter": {"<tel:+81300000000>"},
	} {
		trunkRun(t, name, func(s trunk) {
			s.deflecting()
			invite := s.call(trunkB, with("Diversion: <sip:+81300000000@a.test>"))
			for _, each := range contacts {
				s.redirect(each)
			}
			invite.Expect(482).WantNo("Contact")
			s.server.Log.WantEnded(invite, "reason=loop")
		})
	}
}

func TestWhereATrustedCalleeCanSendACall(t *testing.T) {
	t.Parallel()
	for named, target := range map[string]string{
		"<tel:03-4444-4444>":                               trunkD,
		"<tel:44444444;phone-context=+813;isub=12>":        "sip:+81344444444;isub=12@example2.ne.jp;user=phone",
		"<sip:0344444444@127.0.0.1>":                       trunkD,
		"<sip:2000@pbx.test>":                              "sip:2000@pbx.test",
		"<sip:+81311111111;npdi;rn=+81399@example2.ne.jp>": "sip:+81311111111;npdi;rn=+81399@example2.ne.jp",
		"<sip:dave@home.test;method=BYE;maddr=127.0.9.9;cause=380?Route=%3Csip:x%3E&Subject=a>": "sip:dave@home.test",
	} {
		trunkRun(t, named, func(s trunk) {
			s.deflecting()
			invite := s.call(trunkB)
			s.redirect(named)
			s.decline(invite, s.onward(s.hop, target+";cause=480").WantNo("Route", "Subject"))
		})
	}
	for name, user := range map[string]string{"the same number": "+81311111111", "another number": "0344444444"} {
		trunkRun(t, name+" at an address, past the next hop", func(s trunk) {
			s.deflecting()
			invite := s.call(trunkB)
			s.redirect("<" + s.stranger.URI(user) + ">")
			s.decline(invite, s.onward(s.stranger, s.stranger.URI(user)+";cause=480"))
		})
	}
	trunkRun(t, "along the remaining Routes", func(s trunk) {
		s.deflecting()
		route := "Route: <sip:" + s.hop.Addr.String() + ";lr;odi=1>"
		invite := s.call(trunkB, with(route))
		s.redirect("<" + s.stranger.URI("dave") + ">")
		s.decline(invite, s.onward(s.hop, s.stranger.URI("dave")+";cause=480").Want(route))
	})
	trunkRun(t, "not out of TLS", func(s trunk) {
		s.deflecting()
		invite := s.call(trunkB)
		s.redirect("<sips:0344444444@127.0.0.1:5060>")
		invite.Expect(500).WantNo("Contact") // this server has no TLS
	})
}

func TestWhereAStrangerCanSendACall(t *testing.T) {
	t.Parallel()
	start := func(s trunk, named string) *siptest.Request {
		rule := s.forward(config.Always)
		rule.To, rule.Redirect = s.stranger.URI("carol"), config.FollowRedirect
		invite := s.call(trunkB)
		s.fail(s.stranger.Expect("INVITE"), 302, contact("<"+named+">"))
		return invite
	}
	trunkRun(t, "to a number, but not by its own way", func(s trunk) {
		invite := start(s, "sip:0344444444;npdi;cic=0041@gateway.test:5070;x=1")
		s.decline(invite, s.onward(s.hop, trunkD+";cause=480"))
	})
	trunkRun(t, "to its own host", func(s trunk) {
		invite := start(s, s.stranger.URI("voicemail"))
		s.decline(invite, s.onward(s.stranger, s.stranger.URI("voicemail")+";cause=480"))
	})
	trunkRun(t, "to no other", func(s trunk) { start(s, s.hop.URI("admin")).Expect(480).WantIn("Warning", "untrusted") })
	trunkRun(t, "nor to our domain", func(s trunk) { start(s, "sip:admin@home.test").Expect(480).WantIn("Warning", "untrusted") })
}

func TestTargetsThatNoCalleeMayName(t *testing.T) {
	t.Parallel()
	for named, why := range map[string]string{
		"<urn:service:sos.police>":        "neither",
		"<http://web.test/>":              "neither",
		"<tel:alice>":                     "neither",
		"*":                               "no target",
		"<tel:112>":                       "emergency",
		"<sip:911@a.test>":                "emergency",
		"<sip:sos@a.test>":                "emergency",
		"<tel:171>":                       "emergency",
		"<tel:03-9999-9999>":              "emergency",
		"<sip:*21*0344444444%23@a.test>":  "barred",
		"<tel:+81-990-123456>":            "barred",
		"<sip:annc@127.0.0.1;play=hello>": "this server",
		"<sip:echo@0.0.0.0>":              "this server",
	} {
		trunkRun(t, named, func(s trunk) {
			s.deflecting()
			s.rules(s.server.Config.Rules[0],
				config.Rule{Match: config.Match{Called: "171"}, Emergency: &config.Emergency{URN: "urn:service:sos", AnsweringPoint: "+81399999999", Domain: "psap.test"}},
				config.Rule{Match: config.Match{Called: "0990*"}, Reject: &config.Reject{Status: 403}})
			invite := s.call(trunkB)
			s.redirect(named)
			invite.Expect(480).WantIn("Warning", why).WantNo("Contact")
		})
	}
	trunkRun(t, "a rule that rejects whatever is left bars nothing", func(s trunk) {
		s.deflecting()
		s.rules(s.server.Config.Rules[0], config.Rule{Reject: &config.Reject{Status: 404}})
		invite := s.call(trunkB)
		s.redirect("<" + trunkD + ">")
		s.decline(invite, s.hop.Expect("INVITE"))
	})
	t.Run("a host name of ours", func(t *testing.T) {
		inBothModels(t, func(s *relayScene) {
			s.DNS = func(query *dns.Msg) *dns.Msg {
				reply, name := new(dns.Msg).SetReply(query), query.Question[0].Name
				if query.Question[0].Qtype == dns.TypeA {
					reply.Answer = []dns.RR{&dns.A{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: 60}, A: net.IPv4(127, 0, 0, 1)}}
				}
				return reply
			}
			cfg := *s.forwarding(following, unguided).Config
			cfg.DNS.Servers = []netip.AddrPort{netip.MustParseAddrPort("127.0.9.53:53")}
			s.server.Reconfigure(&cfg)
			s.dial()
			s.carol.invited().Respond(302, contact("<sip:echo@alias.test:5060>"))
			s.at(1)
			s.alice.wantMessages("480")
		})
	})
}
