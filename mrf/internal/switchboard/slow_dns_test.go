package switchboard_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
)

func eachHopScene(t *testing.T, tests map[string]func(*hopScene)) {
	t.Helper()
	t.Parallel()
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { inHopScene(t, test) })
	}
}

func (s *hopScene) delay(query string, delay time.Duration) {
	s.zone.Delays = map[string]time.Duration{query: delay}
}

func askingDNSAt(servers ...netip.AddrPort) func(*config.Config) {
	return func(cfg *config.Config) { cfg.DNS.Servers = servers }
}

func TestACallWaitsOnlyForTheLookUpThatItNeeds(t *testing.T) {
	eachHopScene(t, map[string]func(*hopScene){
		"a backup's is never answered": func(s *hopScene) {
			s.delay("A second.test", dnstest.Never)
			s.serve()
			s.wantReaches(s.dial("tel:+811"), s.first, atCarrier, 0)
		},
		"the primary's is never answered": func(s *hopScene) {
			s.delay("A first.test", dnstest.Never)
			s.serve()
			s.wantReaches(s.dial("tel:+811"), s.second, atCarrier, 0.5)
		},
		"a late backup is there when the primary is silent": func(s *hopScene) {
			s.delay("A second.test", 900*time.Millisecond)
			s.serve()
			s.wantReaches(s.dial("tel:+811"), s.second, atCarrier, 2)
			s.first.Expect("INVITE")
		},
		"a late backup is waited for when the primary fails": func(s *hopScene) {
			s.delay("A second.test", 900*time.Millisecond)
			s.serve()
			call := s.dial("tel:+811")
			s.first.Expect("INVITE").Respond(183).Respond(503).Expect("ACK")
			call.Expect(183)
			s.second.Expect("INVITE").WantAt(0.9).Respond(486).Expect("ACK")
			s.Sleep(time.Second)
			if got := s.alice.Drain(); !got[len(got)-1].Is("486") {
				s.T.Errorf("the caller got %v", got)
			}
		},
		"a backup that is never found leaves the primary's failure": func(s *hopScene) {
			s.delay("A second.test", dnstest.Never)
			s.Net.ClosePort(s.first.Addr)
			s.serve()
			s.dial("tel:+811").Expect(500).WantIn("Warning", "ICMP").WantAt(3)
		},
		"or leaves a silent primary all its time": func(s *hopScene) {
			s.delay("A second.test", dnstest.Never)
			s.serve()
			call := s.dial("tel:+811")
			s.Sleep(20 * time.Second)
			s.first.Expect("INVITE").Respond(486).Expect("ACK")
			call.Expect(486)
		},
		"the caller gives up between two servers": func(s *hopScene) {
			s.delay("A second.test", 900*time.Millisecond)
			s.Net.ClosePort(s.first.Addr)
			s.serve()
			call := s.dial("tel:+811")
			s.Sleep(100 * time.Millisecond)
			call.Cancel().Expect(200)
			call.Expect(487)
		},
		"a silent first DNS server delays only the first call": func(s *hopScene) {
			s.serve(askingDNSAt(dnstest.SilentServer, dnstest.Server))
			s.wantReaches(s.dial("tel:+811"), s.first, atCarrier, 0.5)
			s.Until(2 * time.Hour) // when every record has expired
			s.wantReaches(s.dial("tel:+811"), s.first, atCarrier, 7200)
		},
	})
}

func TestAReferralFromENUMSaysNothingOfTheNumber(t *testing.T) {
	t.Parallel()
	for _, hasNextHop := range []bool{true, false} {
		trunkRun(t, fmt.Sprint("next hop ", hasNextHop), func(s trunk) {
			s.DNS = func(query *dns.Msg) *dns.Msg {
				reply := new(dns.Msg).SetReply(query)
				reply.Ns = []dns.RR{&dns.NS{Hdr: dns.RR_Header{Name: "1.8.enum.test.", Rrtype: dns.TypeNS, Class: dns.ClassINET, Ttl: 60}, Ns: "ns.test."}}
				return reply
			}
			s.server = s.Server(func(c *config.Config) {
				c.ENUM = config.ENUM{Suffix: "enum.test", Servers: []netip.AddrPort{dnstest.Server}}
				c.Rules = []config.Rule{{Assist: new(trunkOnward())}}
				if hasNextHop {
					c.SIP.NextHop = "sip:" + s.hop.Addr.String()
				}
			})
			if invite := s.call("tel:+811"); hasNextHop {
				s.decline(invite, s.onward(s.hop, "tel:+811"))
			} else {
				invite.Expect(500).WantIn("Warning", "referral")
			}
		})
	}
}
