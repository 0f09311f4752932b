package ua_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// Sections 8.1.3.3 and 18.1.2.
func TestResponseWhoseViaIsNotOursAloneIsDiscarded(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		via := invite.Header("Via")
		for _, wrong := range []string{
			strings.Replace(via, s.addr.Addr().String(), "127.0.9.9", 1),
			strings.Replace(via, s.addr.String(), s.addr.Addr().String()+":5999", 1),
			via + ", SIP/2.0/UDP 127.0.9.9;branch=z9hG4bKother",
		} {
			invite.Respond(180, with("Via: "+wrong))
			s.wantEvents()
		}
		rewritten := strings.NewReplacer(":5060", "", ";rport", " ;rport=9;received=127.0.9.9").Replace(via)
		callee := invite.Respond(200, s.peer.SDP(), with("Via: "+rewritten))
		callee.Expect("ACK")
		s.wantEvents("200 on 0")
		s.hangUp(out, callee)
	})
}

// Section 8.2.2.
func TestByeIsTakenDespiteBrokenHeadersThatItDoesNotNeed(t *testing.T) {
	run(t, func(s *scene) {
		_, callee := s.connect()
		callee.Send("UPDATE", with("Contact: <broken")).Expect(400)
		callee.HangUp(with("Contact: <broken", "Route: <broken", "Record-Route: <broken"))
		s.wantEvents("hung up")
	})
}

// Section 8.2.7.
func TestStatelessResponseHasTheSameTagEachTime(t *testing.T) {
	run(t, func(s *scene) {
		seen := map[string]bool{}
		for _, c := range []struct {
			method sipmsg.Method
			option siptest.Option
			want   sipmsg.Status
		}{
			{"OPTIONS", with(), 200},
			{"CANCEL", with(), 481},
			{"OPTIONS", with("Two Words: x"), 400},
			{"OPTIONS", with("CSeq: 1 BYE"), 400},
		} {
			before := len(s.Net.Datagrams())
			s.peer.Send(c.method, "sip:"+s.addr.String(), c.option).Resend()
			s.Sleep(0)
			var tags []string
			for _, d := range s.Net.Datagrams()[before:] {
				if d.Status == c.want {
					tags = append(tags, d.Headers.Get("To"))
				}
			}
			if len(tags) != 2 || tags[0] != tags[1] || seen[tags[0]] {
				s.T.Fatalf("the %d has the To headers %q", c.want, tags)
			}
			seen[tags[0]] = true
			s.peer.Drain()
		}
	})
}

// Section 11.2.
func TestOptionsNamesEncodingAndLanguage(t *testing.T) {
	run(t, func(s *scene) {
		s.peer.Send("OPTIONS", "sip:"+s.addr.String()).Expect(200).Want("Accept-Encoding: identity", "Accept-Language: en")
	})
}

// Section 12.2.1.1.
func TestStrictRouterGetsOnlyWhatARequestURIMayHave(t *testing.T) {
	run(t, func(s *scene) {
		strict := s.peer.URI("strict")
		out, callee := s.connect(with("Record-Route: <" + strict + ";method=INVITE;x=1?Subject=y>"))
		s.end(out)
		bye := callee.Expect("BYE").Want("Route: <" + s.peer.URI("phone") + ">")
		if bye.Respond(200); bye.URI != strict+";x=1" {
			s.T.Errorf("the Request-URI is %s", bye.URI)
		}
		s.wantEvents("closed")
	})
}

// Sections 12.2.1.1 and 13.2.2.4.
func TestNextHopThatChangesDuringALookUpIsFollowed(t *testing.T) {
	run(t, func(s *scene) {
		first := s.Peer()
		s.servers = []*siptest.Peer{first}
		out, invite := s.call()
		callee := invite.Dialog.Reliably(180, with("Contact: <"+namedCallee+">")).Respond(200, s.peer.SDP())
		first.Expect("PRACK").Respond(200)
		callee.Expect("ACK")
		s.wantEvents("180 on 0", "200 on 0")
		s.hangUp(out, callee)
	})
}

// Sections 13.2.2.4, 15.1.2 and 17.1.1.2.
func TestFinalResponseToAReinviteThatWeGaveUpOnIsAcknowledged(t *testing.T) {
	for name, status := range map[string]sipmsg.Status{"487": 487, "200": 200, "none": 0} {
		t.Run(name, func(t *testing.T) {
			run(t, func(s *scene) {
				_, callee := s.connect()
				s.do(func() { s.dialogs[0].Send("INVITE", audio(2000), s.result) })
				reinvite := callee.Expect("INVITE")
				reinvite.Respond(100)
				s.Sleep(siptest.Timeout)
				callee.Expect("BYE").Respond(200)
				s.wantEvents("result 408", ua.PeerGone.String())
				if s.Sleep(time.Second); status != 0 {
					reinvite.Respond(status, s.peer.SDP())
					s.Sleep(0)
					if sent := s.Net.Datagrams(); !sent[len(sent)-1].Is("ACK") {
						s.T.Errorf("the %d got no ACK", status)
					}
					s.peer.Drain()
				}
			})
		})
	}
}

// Section 17.2.3.
func TestRequestsWithNoBranchAreToldApartByToTagAndURI(t *testing.T) {
	run(t, func(s *scene) {
		old := with("Via: SIP/2.0/UDP " + s.peer.Addr.String())
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP(), siptest.Without("Supported"))
		before := len(s.Net.Datagrams())
		first.Dialog.Send("INFO", old)
		second.Dialog.Send("INFO", old)
		second.Dialog.Send("INFO", old, with("CSeq: 2 INFO"), func(m *sipmsg.Message) { m.URI += ";other" }).Resend()
		s.Sleep(0)
		if repeated := s.agent.Stats().Retransmissions; repeated != 1 {
			s.T.Errorf("%d requests were taken for retransmissions, want 1: %v", repeated, s.Net.Datagrams()[before:])
		}
		s.peer.Drain()
		s.reject(invite, in)
	})
}
