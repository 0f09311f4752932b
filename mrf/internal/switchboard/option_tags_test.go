package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestOptionTagsOfTheTwoEndsCrossEveryRelay(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		invite := dial(with("Require: resource-priority, timer", "Require: uui", "Supported: norefersub, HistInfo, timer, x-own", "Proxy-Require: privacy"))
		onward := s.hop.Expect("INVITE").
			Want("Require: resource-priority, uui", "Supported: 100rel, timer, 199, histinfo, norefersub, x-own", "Proxy-Require: privacy")
		callee := onward.Dialog.Reliably(180, with("Require: 100rel, uui", "Supported: x-early"))
		callee.Expect("PRACK").WantNo("Require").Respond(200)
		invite.Expect(180).Want("Require: uui", "Supported: x-early")
		callee.Respond(200, s.hop.SDP(), with("Require: timer, uui", "Supported: timer, x-late", "Session-Expires: 1800;refresher=uas")).Expect("ACK")
		for _, m := range s.alice.Drain() {
			if m.Is("200") {
				m.Want("Require: timer, uui", "Supported: 100rel, timer, precondition, x-late").Ack().HangUp()
			}
		}
		callee.Expect("BYE").Respond(200)
	})
}

func TestTheCalleesVerdictOnAnExtensionComesBackWhole(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		for status, lines := range map[sipmsg.Status][]string{
			420: {"Unsupported: x-own, resource-priority", "Supported: uui"},
			421: {"Require: precondition, uui"},
			417: {"Accept-Resource-Priority: esnet.0"},
			415: {"Accept: application/sdp", "Accept-Encoding: gzip", "Accept-Language: ja"},
		} {
			invite := dial(with("Require: x-own, resource-priority"))
			s.fail(s.hop.Expect("INVITE"), status, with(lines...))
			invite.Expect(status).Want(lines...)
		}
	})
}

func TestOptionTagsCrossInsideTheDialog(t *testing.T) {
	fromEitherEnd(t, func(_ trunk, from, to callEnd) {
		tags := with("Require: x-needed", "Supported: x-known")
		for _, method := range methodsInDialog {
			req, res := from.exchange(to, method, tags, 200, tags)
			req.Want("Require: x-needed").WantIn("Supported", "x-known")
			res.Want("Require: x-needed").WantIn("Supported", "x-known")
			for status, line := range map[sipmsg.Status]string{420: "Unsupported: x-needed", 421: "Require: x-other"} {
				_, res = from.exchange(to, method, tags, status, with(line))
				res.Want(line)
			}
		}
	})
}

func TestTheFarEndMayRefuseAByeThatRequiresSomething(t *testing.T) {
	fromEitherEnd(t, func(_ trunk, from, to callEnd) {
		req, res := from.exchange(to, "BYE", with("Require: uui"), 420, with("Unsupported: uui"))
		req.Want("Require: uui")
		res.Want("Unsupported: uui")
		to.exchange(from, "INFO", with(), 200, with())
	})
}

func TestAnyOtherResponseToSuchAByeEndsTheCall(t *testing.T) {
	t.Parallel()
	for _, status := range []sipmsg.Status{200, 481, 500, 0} {
		for _, sender := range []string{"caller", "callee"} {
			trunkRun(t, fmt.Sprint(status, " to the ", sender), func(s trunk) {
				from, to := s.putThrough(relayKinds["forward"](s)())
				if sender == "callee" {
					from, to = to, from
				}
				bye := from.Send("BYE", with("Require: uui"))
				if crossed := to.Expect("BYE"); status != 0 {
					crossed.Respond(status, with("User-to-User: 00"))
				}
				s.Sleep(time.Minute)
				if ok := bye.Expect(200); status == 200 {
					ok.Want("User-to-User: 00")
				}
				s.alice.WantNothing()
				s.hop.WantNothing()
				if calls := s.server.Stats().Calls; calls > 0 {
					s.T.Errorf("%d calls are left", calls)
				}
			})
		}
	}
}

func TestAByeWhoseBodyIsRefusedIsSentAgainWithout(t *testing.T) {
	t.Parallel()
	trunkRun(t, "415", func(s trunk) {
		caller, callee := s.putThrough(relayKinds["forward"](s)())
		caller.HangUp(crossingCargo(nil))
		callee.Expect("BYE").Respond(415)
		callee.Expect("BYE").Want(crossingUnknown).WantNoBody().Respond(415)
		s.hop.WantNothing()
	})
}

func TestAnExtensionThatCannotCrossGets420UnlessTheCallIsAnEmergency(t *testing.T) {
	t.Parallel()
	for _, tag := range []string{"sec-agree", "mediasec", "outbound", "path", "gruu", "early-session", "from-change"} {
		trunkRun(t, tag, func(s trunk) {
			s.forward(config.Always)
			tags := with("Require: uui, "+tag, "Proxy-Require: "+tag, "Supported: "+tag, "Security-Verify: ipsec-3gpp")
			s.call(trunkB, tags).Expect(420).Want("Unsupported: " + tag)
			s.hop.WantNothing()

			invite := s.call(sosURN, tags)
			callee := s.hop.Expect("INVITE").Want("Require: uui", "Supported: 100rel, timer, 199, histinfo").
				WantNo("Proxy-Require", "Security-Verify").Respond(200, s.hop.SDP())
			callee.Expect("ACK")
			invite.Expect(200).Ack().HangUp(with("Require: " + tag))
			callee.Expect("BYE").WantNo("Require").Respond(200)
		})
	}
}

func TestATagThatNamesADialogIsRequiredAcrossButNotPromised(t *testing.T) {
	t.Parallel()
	trunkRun(t, "replaces", func(s trunk) {
		s.forward(config.Always)
		const replaces = "Replaces: other;to-tag=1;from-tag=2"
		invite := s.call(trunkB, with("Require: replaces", replaces, "Supported: replaces, join, tdialog"))
		s.decline(invite, s.hop.Expect("INVITE").Want("Require: replaces", replaces, "Supported: 100rel, timer, 199, histinfo"))
	})
}

func TestOurOwnServicesTakeOnlyResourcePriority(t *testing.T) {
	t.Parallel()
	for _, user := range []string{"annc", "rbt", "echo", "0311111111"} {
		trunkRun(t, user, func(s trunk) {
			s.rules(config.Rule{Match: config.Match{Called: "0311111111"}, Announce: &config.Announce{Play: "hello"}})
			uri := s.server.URI(user, ";play=hello")
			s.call(uri, with("Require: resource-priority, uui")).Expect(420).Want("Unsupported: uui")
			s.call(uri, siptest.Body("application/pidf+xml", "<presence/>")).Expect(415)
			if left := s.server.Stats(); left.Calls+left.Legs+left.Transactions > 0 {
				s.T.Errorf("two refusals left %+v", left)
			}
			invite := s.call(uri, with("Require: resource-priority", "Resource-Priority: ets.0"))
			if user == "rbt" {
				invite.Expect(180)
				invite.Cancel().Expect(200)
				invite.Expect(487)
			} else {
				invite.Expect(200).Ack().HangUp()
			}
		})
	}
}

func TestARequestThatReachesNoFarEndIsOursToJudge(t *testing.T) {
	t.Parallel()
	trunkRun(t, "a callee without UPDATE", func(s trunk) {
		caller, callee := s.putThrough(relayKinds["forward"](s)(), noUpdate, with("Supported: uui"))
		caller.Send("UPDATE", with("Require: uui")).Expect(200)
		caller.Send("UPDATE", with("Require: x-own")).Expect(420).Want("Unsupported: x-own")
		caller.hangUpOn(callee)
	})
	trunkRun(t, "the dialog of our guidance", func(s trunk) {
		s.forward(config.Always).Guidance = "hello"
		invite := s.call(trunkB)
		invite.Expect(183).Dialog.Send("UPDATE", siptest.Body("application/pidf+xml", "<presence/>")).Expect(415)
		s.decline(invite, s.hop.Expect("INVITE"))
	})
}
