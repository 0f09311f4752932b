package switchboard_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
)

// RFC 5009 table 1.
func TestEarlyMediaIsReadFromResponsesToPrackAndUpdate(t *testing.T) {
	t.Parallel()
	trunkRun(t, "given, widened and revoked", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB, with("Supported: 100rel"))
		onward := s.hop.Expect("INVITE")
		callee := onward.Fork("c").Reliably(183, s.hop.SDP(), with("P-Early-Media: inactive", "Allow: INVITE, ACK, BYE, PRACK, UPDATE"))
		caller := invite.Expect(183).Want("P-Early-Media: inactive").Pracked()
		callee.Expect("PRACK").Want("Supported: timer").Respond(200, with("P-Early-Media: sendonly"))
		invite.Expect(183).Want("P-Early-Media: sendonly").Pracked()
		for _, direction := range []string{"sendrecv", "inactive"} {
			update := caller.Send("UPDATE", s.alice.SDP())
			callee.Expect("UPDATE").Respond(200, s.hop.SDP(), with("P-Early-Media: "+direction))
			update.Expect(200)
			invite.Expect(183).Want("P-Early-Media: " + direction).Pracked()
		}
		s.decline(invite, onward)
	})
}

// RFC 5009 section 8.
func TestEarlyVideoAloneDoesNotStandInForRingback(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.carol.media = []string{"m=audio PORT RTP/AVP 0", "m=video 5002 RTP/AVP 31"}
		s.dial()
		onward := s.carol.invited()
		onward.Respond(180, s.carol.offer(nil), with("P-Early-Media: inactive, sendonly"))
		s.at(4)
		s.wantHeard("notice from 0s, ringback from 2s")
		onward.Respond(603)
		s.at(5)
	})
}

// RFC 5009 section 6.
func TestAStrangerIsHeardButNotSpokenToBeforeTheAnswer(t *testing.T) {
	t.Parallel()
	trunkRun(t, "sendrecv", func(s trunk) {
		s.forward(config.Always).To = s.stranger.URI("carol")
		invite := s.call(trunkB)
		onward := s.stranger.Expect("INVITE")
		onward.Respond(183, s.stranger.SDP(), with("P-Early-Media: sendrecv"))
		invite.Expect(183).Want("P-Early-Media: sendonly")
		s.decline(invite, onward)
	})
}

// RFC 3312 section 11.
func TestARelayedOfferWithPreconditionsHasTheirOptionTag(t *testing.T) {
	t.Parallel()
	trunkRun(t, "re-INVITE", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB)
		callee := s.hop.Expect("INVITE").Respond(200, s.hop.SDP())
		callee.Expect("ACK").WantNo("Supported")
		caller := invite.Expect(200).Ack()
		change := caller.Send("INVITE", volte, s.alice.SDP(qos("sendrecv")...))
		callee.Expect("INVITE").Want("Supported: 100rel, timer, precondition").Respond(200, s.hop.SDP())
		change.Expect(200).Ack()
		callee.Expect("ACK")
		caller.HangUp()
		callee.Expect("BYE").Want("Supported: timer").Respond(200)
	})
}

// RFC 7044 section 10.2.
func TestTheHistoryKeepsTheCauseOfAFailure(t *testing.T) {
	t.Parallel()
	trunkRun(t, "busy", func(s trunk) {
		s.forward(config.Busy)
		invite := s.call(trunkB)
		s.fail(s.onward(s.hop, trunkB), 486, with(`Reason: SIP;cause=600, Q.850 ;cause=17;text="busy"`))
		s.decline(invite, s.hop.Expect("INVITE").WantIn("History-Info", "&Reason=SIP%3Bcause%3D486&Reason=Q.850%3Bcause%3D17>;index=1"))
	})
}

func TestAPrackThatGot491MayComeAgain(t *testing.T) {
	t.Parallel()
	trunkRun(t, "crossing our UPDATE", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB, with("Supported: 100rel"))
		onward := s.hop.Expect("INVITE")
		callee := onward.Fork("c").Reliably(183, s.hop.SDP())
		callee.Expect("PRACK").Respond(200)
		caller := invite.Expect(183).Pracked()
		callee.Respond(180)
		ringing := invite.Expect(180)
		update := callee.Send("UPDATE", s.hop.SDP())
		crossed := caller.Expect("UPDATE")
		ringing.Prack(s.alice.SDP()).Expect(491)
		crossed.Respond(200, s.alice.SDP())
		update.Expect(200)
		again := ringing.Prack(s.alice.SDP())
		callee.Expect("UPDATE").Respond(200, s.hop.SDP())
		again.Expect(200).WantSDP("m=audio")
		ringing.Prack().Expect(481)
		s.decline(invite, onward)
	})
}

func TestNoRuleBarsAnEmergencyNumberWrittenInFull(t *testing.T) {
	t.Parallel()
	trunkRun(t, "behind a reject", func(s trunk) {
		emergency := &config.Emergency{URN: police, AnsweringPoint: "0399990110", Domain: s.hop.Addr.String()}
		s.rules(
			config.Rule{Reject: &config.Reject{Status: 403}},
			config.Rule{Match: config.Match{Called: "11*"}, Emergency: emergency},
			config.Rule{Match: config.Match{Called: "110"}, Emergency: emergency},
		)
		s.call("tel:117").Expect(403)
		s.configure(func(c *config.Config) { c.Calls.MaxActive = 1 })
		first, onward := s.call("tel:110"), s.onward(s.hop, police)
		s.decline(s.call("tel:110"), s.onward(s.hop, police)) // in overload too
		s.decline(first, onward)
	})
}

// The test's network has no TLS, so such a call can only fail.
func TestACallForASIPSURIIsNotSentOnInClearText(t *testing.T) {
	t.Parallel()
	fails := func(s trunk) {
		s.call(strings.Replace(trunkB, "sip:", "sips:", 1)).Expect(500).WantIn("Warning", "the next hop cannot be reached")
		s.Sleep(time.Second)
		s.hop.WantNothing()
	}
	trunkRun(t, "forwarded to a number", func(s trunk) {
		s.forward(config.Always)
		fails(s)
	})
	trunkRun(t, "where ENUM gives a SIP URI", func(s trunk) {
		s.DNS = func(query *dns.Msg) *dns.Msg {
			reply := new(dns.Msg).SetReply(query)
			reply.Answer = []dns.RR{&dns.NAPTR{
				Hdr:   dns.RR_Header{Name: query.Question[0].Name, Rrtype: dns.TypeNAPTR, Class: dns.ClassINET, Ttl: 60},
				Flags: "u", Service: "E2U+sip", Regexp: "!^.*$!" + s.hop.URI("carol") + "!", Replacement: ".",
			}}
			return reply
		}
		s.server = s.Server(func(c *config.Config) {
			c.Country, c.ENUM = "jp", config.ENUM{Suffix: "enum.test", Servers: []netip.AddrPort{netip.MustParseAddrPort("127.0.9.9:53")}}
		})
		s.forward(config.Always)
		fails(s)
	})
}
