package switchboard_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	police         = "urn:service:sos.police"
	answeringPoint = "+81399990110"
	enumPatience   = time.Second
)

var callerHeaders = []string{
	"P-Asserted-Identity: \"110\" <tel:+81355555555;cpc=priority>", "Privacy: id", "Resource-Priority: esnet.1",
	"User-to-User: 00313233;encoding=hex", "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=4401000010000001",
	"Geolocation: <cid:here@example.test>",
}

func (s trunk) pointRoute() string { return "<" + s.hop.URI(answeringPoint) + ";user=phone;lr>" }

// emergencyRules end with one that refuses every other call.
func (s trunk) emergencyRules() {
	s.rules(
		config.Rule{Match: config.Match{Called: "110"}, Emergency: &config.Emergency{URN: police, AnsweringPoint: "0399990110", Domain: s.hop.Addr.String()}},
		config.Rule{
			Match:              config.Match{Called: "112", Headers: []config.HeaderMatch{{Name: "P-Visited-Network-ID", Value: "*"}}},
			AlternativeService: &config.AlternativeService{Reason: "Fire & <rescue>", Action: config.EmergencyRegistration},
		},
		config.Rule{Reject: &config.Reject{Status: 603, Q850: 21}},
	)
}

// putThroughUntouched rings for longer than calls.max_early, and talks for longer than calls.max_duration.
func (s trunk) putThroughUntouched(invite *siptest.Request, onward *siptest.Message, service string) {
	s.T.Helper()
	onward.Want(callerHeaders...).WantNo("History-Info").Respond(180)
	invite.Expect(180).WantNoBody().WantNo("P-Early-Media")
	s.Sleep(20 * time.Second)
	onward.Respond(200, s.hop.SDP()).Expect("ACK")
	ok := invite.Expect(200)
	if ok.RTP() != s.hop.RTP || onward.RTP() != s.alice.RTP {
		s.T.Errorf("media flows between %v and %v", onward.RTP(), ok.RTP())
	}
	d := ok.Ack()
	s.Sleep(20 * time.Second)
	bye := d.Send("BYE")
	onward.Dialog.Expect("BYE").Respond(200)
	bye.Expect(200)
	s.server.Log.WantEnded(invite, "service="+service, "packets=0", "reason=caller_hung_up")
}

func TestEmergencyCallsPassWhateverTheLimits(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]func(trunk){
		"a service URN": func(s trunk) {
			invite := s.call(police, with(callerHeaders...), with("To: <"+police+">", "Route: "+s.ownRoute("")+", "+s.pointRoute()))
			s.putThroughUntouched(invite, s.onward(s.hop, police).Want("To: <"+police+">", "Route: "+s.pointRoute()), "emergency")
		},
		"a service URN with no Route": func(s trunk) {
			invite := s.call("urn:service:SOS", with(callerHeaders...))
			s.putThroughUntouched(invite, s.onward(s.hop, police).Want("To: <"+police+">", "Route: "+s.pointRoute()), "emergency")
		},
		"a dialled number": func(s trunk) {
			invite := s.call("tel:110;phone-context=+81", with(callerHeaders...))
			s.putThroughUntouched(invite, s.onward(s.hop, police).Want("To: <"+police+">", "Route: "+s.pointRoute()), "emergency")
		},
		"a call back": func(s trunk) {
			invite := s.call(trunkB, with(callerHeaders...), with("Priority: psap-callback"))
			s.putThroughUntouched(invite, s.onward(s.hop, trunkB).Want("Priority: psap-callback"), "psap_callback")
		},
		"a roaming phone": func(s trunk) {
			res := s.call("tel:112", with("P-Visited-Network-ID: visited.test")).Expect(380).Want("Content-Type: application/3gpp-ims+xml")
			const want = `<ims-3gpp version="1"><alternative-service><type>emergency</type><reason>Fire &amp; &lt;rescue&gt;</reason>` +
				`<action>emergency-registration</action></alternative-service></ims-3gpp>`
			if !strings.HasSuffix(string(res.Body), want) {
				s.T.Errorf("the body is %s", res.Body)
			}
		},
	} {
		trunkRun(t, name, func(s trunk) {
			s.emergencyRules()
			s.configure(func(c *config.Config) { c.Calls.MaxActive = 1 })
			other := s.alice.Invite(s.server.URI("rbt", ""), s.alice.SDP())
			other.Expect(180).Pracked()
			s.configure(func(c *config.Config) { c.Calls.MaxEarly, c.Calls.MaxDuration = 5*time.Second, 30*time.Second })
			s.call(trunkB).Expect(503)
			test(s)
			other.Cancel().Expect(200)
			other.Expect(487)
		})
	}
}

func TestEmergencyRouting(t *testing.T) {
	t.Parallel()
	trunkRun(t, "an answering point, and numbers that only look like emergencies", func(s trunk) {
		s.emergencyRules()
		for _, uri := range []string{"tel:" + answeringPoint, "sip:03-9999-0110@home.test;user=phone"} {
			s.call(uri).Expect(404).Want("Reason: Q.850;cause=1")
		}
		s.call("tel:112").Expect(603)
		s.WantHeard(s.alice.RTP)
	})
	trunkRun(t, "strangers get no priority", func(s trunk) {
		s.emergencyRules()
		s.stranger.SendTo(s.server.Addr, "INVITE", police, s.stranger.SDP()).Expect(403)
		s.stranger.SendTo(s.server.Addr, "INVITE", trunkB, s.stranger.SDP(), with("Priority: psap-callback")).Expect(403)
		s.hop.WantNothing()
	})
	trunkRun(t, "an untrusted answering point gets no identity", func(s trunk) {
		invite := s.call(police, with(callerHeaders...), with("Route: <"+s.stranger.URI(answeringPoint)+";user=phone;lr>"))
		s.decline(invite, s.onward(s.stranger, police).WantNo("P-Asserted-Identity"))
	})
	trunkRun(t, "the next hop stands in for a dead answering point", func(s trunk) {
		route := "Route: <sip:" + answeringPoint + "@127.0.9.9;user=phone;lr>"
		invite := s.call(police, with(route))
		s.decline(invite, s.onward(s.hop, police).Want(route))
	})
	trunkRun(t, "a location body crosses", func(s trunk) {
		const location = `<presence entity="pres:caller@example.test"/>`
		body := "--b\r\nContent-Type: application/sdp\r\n\r\n" + s.alice.Description(s.alice.RTP, qos("none")...) +
			"\r\n--b\r\nContent-Type: application/pidf+xml\r\nContent-ID: <here@example.test>\r\n\r\n" + location + "\r\n--b--\r\n"
		invite := s.call(police, volte, siptest.Body("multipart/mixed;boundary=b", body))
		onward := s.onward(s.hop, police)
		for _, want := range []string{location, "<here@example.test>", "a=curr:qos local none"} {
			if !strings.Contains(string(onward.Body), want) {
				s.T.Errorf("no %q in\n%s", want, onward.Body)
			}
		}
		s.decline(invite, onward)
	})
}

func TestAnEmergencyRuleAsksENUMForTheAnsweringPoint(t *testing.T) {
	t.Parallel()
	for _, enum := range []string{"knows it", "does not", "is silent"} {
		trunkRun(t, enum, func(s trunk) {
			ported := s.stranger.URI(answeringPoint + ";npdi")
			s.DNS = func(query *dns.Msg) *dns.Msg {
				name := query.Question[0].Name
				if enum == "is silent" {
					return nil
				}
				if enum == "does not" || name != "0.1.1.0.9.9.9.9.3.1.8.enum.test." {
					return new(dns.Msg).SetRcode(query, dns.RcodeNameError)
				}
				reply := new(dns.Msg).SetReply(query)
				reply.Answer = []dns.RR{&dns.NAPTR{
					Hdr:   dns.RR_Header{Name: name, Rrtype: dns.TypeNAPTR, Class: dns.ClassINET, Ttl: 60},
					Flags: "u", Service: "E2U+sip", Regexp: "!^.*$!" + ported + ";transport=udp!", Replacement: ".",
				}}
				return reply
			}
			s.server = s.Server(func(c *config.Config) {
				c.Country, c.ENUM = "jp", config.ENUM{Suffix: "enum.test", Servers: []netip.AddrPort{netip.MustParseAddrPort("127.0.9.9:53")}}
			})
			s.emergencyRules()
			point, route := s.hop, s.pointRoute()
			if enum == "knows it" {
				point, route = s.stranger, "<"+ported+";user=phone;lr>"
			}
			invite := s.call("tel:110")
			onward := s.onward(point, police).Want("Route: " + route)
			if s.Now() > enumPatience {
				s.T.Errorf("the INVITE went on after %v", s.Now())
			}
			s.decline(invite, onward)
		})
	}
}
