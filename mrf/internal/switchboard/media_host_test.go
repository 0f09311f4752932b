package switchboard_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

const (
	hostLookUpTime = 100 * time.Millisecond
	musicNumber    = "+81399999999"
)

var otherRTP = netip.MustParseAddrPort("127.0.1.9:4000")

// hostScene has Alice's address under a name, and puts calls through to Bob: the office's are forwarded,
// and any other gets ringback.
type hostScene struct {
	scene
	bob      *siptest.Peer
	zone     *dnstest.Zone
	forward  *config.Forward
	ringback *config.Onward
}

func withHosts(t *testing.T, name string, test func(hostScene)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		siptest.Run(t, func(w *siptest.World) {
			s := hostScene{scene: scene{World: w, alice: w.Peer()}, bob: w.Peer(), ringback: new(trunkOnward())}
			s.zone = dnstest.New(w.T, "alice.test. 5 A 127.0.1.1", "other.test. A 127.0.1.9", "barred.test. A 127.0.9.9", "group.test. A 224.2.1.1")
			s.zone.Delay = hostLookUpTime
			s.forward = &config.Forward{
				To: s.bob.URI("bob"), When: []config.Condition{config.Always}, Guidance: config.None,
				Invite: config.AfterGuidance, Privacy: config.PrivacyHistory, DiversionLimit: 5, Onward: trunkOnward(),
			}
			w.AlterParts = func(parts *switchboard.Parts) { parts.ExchangeDNS = s.zone.Exchange }
			s.server = w.Server(func(c *config.Config) {
				c.DNS.Servers, c.RTP.Allow = []netip.AddrPort{dnstest.Server}, []netip.Prefix{netip.MustParsePrefix("127.0.1.0/24")}
				c.Rules = []config.Rule{{Match: config.Match{Called: office}, Forward: s.forward}, {Ringback: s.ringback}}
				c.SIP.NextHop = "sip:" + s.bob.Addr.String()
			})
			test(s)
		})
	})
}

// at is Alice's SDP with a host in c=.
func (s hostScene) at(host string, lines ...string) siptest.Option {
	text := strings.ReplaceAll(s.alice.Description(s.alice.RTP, lines...), "IP4 "+s.alice.RTP.Addr().String(), "IP4 "+host)
	return siptest.Body(sipmsg.SDPType, text)
}

func TestHostNameInAnInvite(t *testing.T) {
	t.Parallel()
	withHosts(t, "is played to", func(s hostScene) {
		invite := s.call("annc", ";play=music", s.at("Alice.TEST.", "a=rtcp:5001 IN IP4 other.test"))
		invite.Expect(200).WantAt(0.1).Ack().Expect("BYE").Respond(200)
		s.wantHeard("music 100ms-3.1s")
		if s.Media.Datagrams(netip.AddrPortFrom(otherRTP.Addr(), 5001)) == 0 {
			s.T.Error("no RTCP went to its host")
		}
	})
	withHosts(t, "is checked as an address is", func(s hostScene) {
		for _, c := range []struct{ host, rtcp, warning string }{
			{"nobody.test", "", `301 mrf "The media host nobody.test has no address`},
			{"a.broken.test", "", "could not be looked up"},
			{"a.silent.test", "", "DNS did not answer in time"},
			{"group.test", "", "must be unicast"},
			{"barred.test", "", "not in rtp.allow"},
			{"alice.test", " IN IP4 barred.test", "not in rtp.allow"},
			{"alice.test", " IN IP6 other.test", "other.test has no address"},
		} {
			invite := s.call("annc", ";play=hello", s.at(c.host, "a=rtcp:5001"+c.rtcp))
			if refused := invite.Expect(488).WantIn("Warning", c.warning); refused.At-invite.At > 2*time.Second {
				s.T.Errorf("%s took %v", c.host, refused.At-invite.At)
			}
		}
		s.wantHeard()
	})
	withHosts(t, "is asked for only if it is needed and well formed", func(s hostScene) {
		for _, host := range []string{"127.000.001.001", "127.0.1", "a..test", `a"b.test`, strings.Repeat("a.", 130) + "test"} {
			s.call("annc", ";play=hello", s.at(host)).Expect(488).WantIn("Warning", "not valid")
		}
		s.call("annc", ";play=hello", s.alice.SDP("m=audio PORT RTP/AVP 0", "m=video 4002 RTP/AVP 31", "c=IN IP4 a.silent.test")).Expect(200).WantAt(0).Ack().HangUp()
		if asked := s.zone.Asked(); asked != nil {
			s.T.Errorf("DNS was asked for %q", asked)
		}
	})
	withHosts(t, "costs few queries however many there are", func(s hostScene) {
		var lines []string
		for i := range 60 {
			lines = append(lines, "m=audio PORT RTP/AVP 0", fmt.Sprintf("c=IN IP4 host%d.test", i))
		}
		invite := s.call("annc", ";play=hello", s.alice.SDP(lines...))
		invite.Expect(488)
		if asked := s.zone.Asked(); len(asked) > 4 {
			s.T.Errorf("DNS was asked for %q", asked)
		}
	})
	withHosts(t, "does not keep a CANCEL waiting", func(s hostScene) {
		invite := s.call("rbt", "", s.at("a.silent.test"))
		s.Sleep(time.Second)
		invite.Cancel().Expect(200)
		invite.Expect(487).WantAt(1)
		s.server.Log.WantEnded(invite, "reason=cancelled")
	})
}

func TestHostNameLaterInACall(t *testing.T) {
	t.Parallel()
	for _, method := range []sipmsg.Method{sipmsg.Invite, sipmsg.Update} {
		withHosts(t, string(method), func(s hostScene) {
			_, ok := s.answered()
			ok.Dialog.Send(method, s.at("nobody.test")).Expect(488).WantIn("Warning", "nobody.test")
			s.Until(890 * time.Millisecond)
			if moved := ok.Dialog.Send(method, s.at("other.test")).Expect(200); method == sipmsg.Invite {
				moved.Ack()
			}
			s.Until(2 * time.Second)
			ok.Dialog.HangUp()
			s.wantHeard("music 0s-990ms")
			s.WantHeard(otherRTP, "music 1s-2s")
		})
	}
	withHosts(t, "an offer in PRACK", func(s hostScene) {
		invite := s.call("rbt", ";play=music")
		ringing := invite.Expect(180)
		s.Until(890 * time.Millisecond)
		ringing.Prack(s.at("other.test")).Expect(200).WantSDP()
		s.Until(2 * time.Second)
		s.cancel(invite)
		s.WantHeard(otherRTP, "music 1s-2s")
	})
	withHosts(t, "an answer in PRACK", func(s hostScene) {
		invite := s.alice.Invite(s.server.URI("annc", ";play=hello;early=yes"))
		invite.Expect(183).Pracked(s.at("alice.test"))
		invite.Expect(480)
		s.wantHeard("hello 100ms-1.1s")
	})
	withHosts(t, "a look-up that outlasts the prompt is no hold", func(s hostScene) {
		s.zone.Delay = 900 * time.Millisecond
		invite := s.alice.Invite(s.server.URI("annc", ";play=digits/8;early=yes"))
		invite.Expect(183).Pracked(s.at("alice.test"))
		invite.Expect(480)
		if len(s.Media.Packets(s.alice.RTP)) == 0 {
			s.T.Error("the prompt was skipped")
		}
	})
	withHosts(t, "an answer in ACK", func(s hostScene) {
		s.alice.Invite(s.server.URI("annc", ";play=hello")).Expect(200).Ack(s.at("alice.test")).Expect("BYE").Respond(200)
		for _, host := range []string{"nobody.test", "barred.test"} {
			invite := s.alice.Invite(s.server.URI("annc", ";play=hello"))
			invite.Expect(200).Ack(s.at(host)).Expect("BYE").WantIn("Warning", "mrf").Respond(200)
			s.server.Log.WantEnded(invite, "reason=no_session")
		}
		s.wantHeard("hello 100ms-1.1s")
	})
	withHosts(t, "a BYE during the look-up", func(s hostScene) {
		_, ok := s.answered()
		update := ok.Dialog.Send("UPDATE", s.at("a.silent.test"))
		ok.Dialog.HangUp()
		update.Expect(487)
	})
}

func TestAudioStaysPutWhileItsHostNameAllows(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		answers := make(chan []string, 1)
		w.DNS = func(query *dns.Msg) *dns.Msg {
			reply := new(dns.Msg).SetRcode(query, dns.RcodeServerFailure)
			select {
			case addrs := <-answers:
				reply.Rcode = dns.RcodeSuccess
				for _, addr := range addrs {
					record, _ := dns.NewRR("alice.test. 1 A " + addr)
					reply.Answer = append(reply.Answer, record)
				}
			default:
			}
			return reply
		}
		s := hostScene{scene: scene{w, w.Server(func(c *config.Config) { c.DNS.Servers = []netip.AddrPort{dnstest.Server} }), w.Peer()}}
		answers <- []string{"127.0.1.1"}
		_, ok := s.answered(s.at("alice.test"))
		for i, addrs := range [][]string{{"127.0.1.9", "127.0.1.1"}, nil, {"127.0.1.9"}} {
			if s.Until(time.Duration(i+1)*time.Minute - 10*time.Millisecond); addrs != nil {
				answers <- addrs
			}
			ok.Dialog.Send("UPDATE", s.at("alice.test")).Expect(200)
		}
		s.Until(181 * time.Second)
		ok.Dialog.HangUp()
		s.wantHeard("music 0s-2m59.99s")
		s.WantHeard(otherRTP, "music 3m0s-3m1s")
	})
}

func TestHostNameOnAForwardedCall(t *testing.T) {
	t.Parallel()
	hangUp := func(s hostScene, invite *siptest.Request, onward *siptest.Message) []*siptest.Message {
		s.Sleep(time.Second)
		responses := s.alice.Drain()
		onward.Respond(603).Expect("ACK")
		invite.Expect(603)
		return responses
	}
	withHosts(t, "crosses at once, with no look-up", func(s hostScene) {
		invite := s.call(office, "", s.at("a.silent.test"), no100rel)
		hangUp(s, invite, s.bob.Expect("INVITE").WantAt(0).WantSDP("c=IN IP4 a.silent.test"))
		if asked := s.zone.Asked(); asked != nil {
			s.T.Errorf("DNS was asked for %q", asked)
		}
	})
	withHosts(t, "an answer in PRACK and an UPDATE move the guidance", func(s hostScene) {
		s.forward.Guidance = "notice"
		invite := s.alice.Invite(s.server.URI(office, ""))
		dialog := invite.Expect(183).Pracked(s.at("alice.test"))
		s.Until(990 * time.Millisecond)
		dialog.Send("UPDATE", s.at("other.test")).Expect(200)
		hangUp(s, invite, s.bob.Expect("INVITE"))
		s.wantHeard("notice 100ms-990ms")
		if heard := s.Media.Heard(otherRTP); len(heard) == 0 || heard[0].Prompt != "notice" {
			s.T.Errorf("the second host heard %v", heard)
		}
	})
	for _, model := range []config.Model{config.Forking, config.Gateway} {
		withHosts(t, string(model)+" gets guidance and ringback", func(s hostScene) {
			s.forward.Guidance, s.forward.Invite, s.forward.Model = "notice", config.DuringGuidance, model
			invite := s.call(office, "", s.at("alice.test"), no100rel)
			onward := s.bob.Expect("INVITE").WantAt(0).WantSDP("c=IN IP4 alice.test")
			onward.Respond(180)
			s.Until(2 * time.Second)
			hangUp(s, invite, onward)
			s.wantHeard("notice 100ms-2.1s", "ringback 2.1s-3s")
		})
		for sound, number := range map[string]string{"guidance": office, "ringback": musicNumber} {
			withHosts(t, string(model)+" goes on without "+sound, func(s hostScene) {
				s.forward.Guidance, s.forward.Model, s.ringback.Model = "music", model, model
				invite := s.call(number, "", s.at("nobody.test"), no100rel)
				onward := s.bob.Expect("INVITE").WantSDP("c=IN IP4 nobody.test")
				if onward.Respond(180); onward.At > hostLookUpTime {
					s.T.Errorf("the INVITE was held for %v", onward.At)
				}
				responses := hangUp(s, invite, onward)
				revoked := slices.IndexFunc(responses, func(m *siptest.Message) bool { return m.Header("P-Early-Media") == "inactive" })
				if last := responses[len(responses)-1]; revoked < 0 || last.Status != 180 || strings.HasPrefix(last.Header("P-Early-Media"), "send") {
					s.T.Errorf("the phone is not told to ring by itself: %v", responses)
				}
				if warned := s.server.Log.Lines("the call goes on without our media"); len(warned) != 1 {
					s.T.Errorf("the log has %v", warned)
				}
				s.wantHeard()
			})
		}
	}
}
