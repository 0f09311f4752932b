package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// eachUrgentCall runs a test for each way of placing a call that nothing may stop. The next hop gets each.
func eachUrgentCall(t *testing.T, name string, test func(s trunk, call func(...siptest.Option) *siptest.Request)) {
	t.Helper()
	for kind, c := range map[string]struct{ uri, priority string }{
		"a URN": {police, "emergency"}, "a number": {"tel:110", "emergency"}, "a call back": {trunkB, "psap-callback"},
	} {
		trunkRun(t, name+", "+kind, func(s trunk) {
			s.emergencyRules()
			test(s, func(options ...siptest.Option) *siptest.Request {
				return s.call(c.uri, append(options, with("Priority: "+c.priority))...)
			})
		})
	}
}

// answerAtHop returns the caller's dialog and the callee's.
func (s trunk) answerAtHop(invite *siptest.Request) (near, far *siptest.Dialog) {
	s.T.Helper()
	onward := s.hop.Expect("INVITE")
	onward.Respond(200, s.hop.SDP()).Expect("ACK")
	return invite.Expect(200).Ack(), onward.Dialog
}

func hangUpOn(from, to *siptest.Dialog) {
	bye := from.Send("BYE")
	to.Expect("BYE").Respond(200)
	bye.Expect(200)
}

func TestAHeaderThatCannotBeReadStopsNoEmergencyCall(t *testing.T) {
	t.Parallel()
	for _, line := range []string{
		"Contact: <sip:", "Contact: *", "Record-Route: <sip:proxy:port;lr>", "Route: <sip:;lr", "Via: ;branch=x",
		"Max-Forwards: many", "Max-Forwards: 300", "Expires: soon", "Session-Expires: never",
	} {
		eachUrgentCall(t, line, func(s trunk, call func(...siptest.Option) *siptest.Request) {
			broken := with(line)
			if line == "Via: ;branch=x" { // below the top one
				broken = func(m *sipmsg.Message) { m.Headers.Add("Via", ";branch=x") }
			}
			invite := call(broken)
			near, far := s.answerAtHop(invite)
			s.hop.Received()[0].Want("Max-Forwards: 69")
			hangUpOn(far, near)
		})
	}
	eachUrgentCall(t, "Accept without SDP", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		invite := call(with("Accept: application/3gpp-ims+xml"))
		onward := s.hop.Expect("INVITE")
		if !onward.Headers.Lists("Accept", "application/sdp") || !onward.Headers.Lists("Accept", "application/3gpp-ims+xml") {
			s.T.Errorf("the INVITE accepts %v", onward.Headers.Only("Accept"))
		}
		s.decline(invite, onward)
	})
}

func TestRefusalsThatAnEmergencyCallStillGets(t *testing.T) {
	t.Parallel()
	eachUrgentCall(t, "no hops left", func(_ trunk, call func(...siptest.Option) *siptest.Request) {
		call(with("Max-Forwards: 0")).Expect(483)
	})
	eachUrgentCall(t, "the caller's own Expires", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		invite := call(with("Expires: 10"))
		onward := s.hop.Expect("INVITE")
		onward.Respond(100)
		invite.Expect(487)
		s.hop.Expect("CANCEL").Respond(200)
		s.fail(onward, 487)
	})
}

func TestTheSessionTimerStopsNoEmergencyCall(t *testing.T) {
	t.Parallel()
	short := with("Supported: timer", "Session-Expires: 120;refresher=uac")
	eachUrgentCall(t, "a short interval, and a missed refresh", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		s.configure(func(c *config.Config) { c.SIP.MinSessionExpires = 300 * time.Second })
		near, far := s.answerAtHop(call(short))
		refresh := near.Send("UPDATE", short)
		far.Expect("UPDATE").Respond(200)
		refresh.Expect(200).Want("Session-Expires: 120;refresher=uac")
		for range 3 {
			near.Expect("OPTIONS").Respond(200)
		}
		hangUpOn(near, far)
	})
	eachUrgentCall(t, "but for a party that is gone", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		invite := call(short)
		near, far := s.answerAtHop(invite)
		near.Expect("OPTIONS").Respond(481)
		far.Expect("BYE").Respond(200)
		for _, bye := range s.alice.Drain() {
			bye.Respond(481)
		}
		s.server.Log.WantEnded(invite, "reason=peer_gone")
	})
}

func TestAQueuedEmergencyCallKeepsItsProxiesWaiting(t *testing.T) {
	t.Parallel()
	eachUrgentCall(t, "only a 100", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		invite := call()
		onward := s.hop.Expect("INVITE")
		onward.Respond(100)
		progress := invite.Expect(183).WantNoBody()
		s.Until(10*time.Minute + time.Second)
		if got := progress.Arrivals(); len(got) != 10 || got[0] != time.Minute {
			s.T.Errorf("the 183 came at %v, want each minute", got)
		}
		onward.Respond(200, s.hop.SDP()).Expect("ACK")
		ok := invite.Expect(200)
		if ok.RTP() != s.hop.RTP {
			s.T.Errorf("the caller is to send to %v", ok.RTP())
		}
		hangUpOn(ok.Ack(), onward.Dialog)
	})
	eachUrgentCall(t, "its only early dialog has ended", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		invite := call(with("Supported: 199"))
		onward := s.hop.Expect("INVITE")
		onward.Respond(180)
		invite.Expect(180)
		onward.Respond(199)
		invite.Expect(199)
		s.Sleep(time.Minute)
		invite.Expect(183).WantAt(60)
		s.decline(invite, onward)
	})
}

func TestTheNextHopStandsInForAFirstHopThatFails(t *testing.T) {
	t.Parallel()
	place := func(s trunk) (invite *siptest.Request, first *siptest.Message, route string) {
		route = "Route: <" + s.stranger.URI(answeringPoint) + ";user=phone;lr>"
		invite = s.call(police, with(route))
		return invite, s.onward(s.stranger, police), route
	}
	for _, status := range []sipmsg.Status{302, 403, 404, 408, 480, 482, 500, 502, 503, 504} {
		trunkRun(t, fmt.Sprint(int(status)), func(s trunk) {
			invite, first, route := place(s)
			s.fail(first, status)
			s.decline(invite, s.onward(s.hop, police).Want(route))
		})
	}
	for _, status := range []sipmsg.Status{380, 407, 483, 486, 488, 580, 603} {
		trunkRun(t, fmt.Sprint("but not for ", int(status)), func(s trunk) {
			invite, first, _ := place(s)
			s.fail(first, status)
			invite.Expect(status)
		})
	}
	trunkRun(t, "nor for a party that has rung", func(s trunk) {
		invite, first, _ := place(s)
		first.Respond(180)
		invite.Expect(180)
		s.fail(first, 480)
		invite.Expect(480)
	})
	trunkRun(t, "nor twice for itself", func(s trunk) {
		s.emergencyRules()
		invite := s.call(police)
		s.fail(s.onward(s.hop, police), 404)
		invite.Expect(404)
	})
	trunkRun(t, "with no next hop, the caller may follow a 302", func(s trunk) {
		s.nextHopIs("")
		invite, first, _ := place(s)
		s.fail(first, 302, with("Contact: <sip:desk@psap.test>"))
		invite.Expect(302).Want("Contact: <sip:desk@psap.test>")
	})
}
