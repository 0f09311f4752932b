package switchboard_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	imeiTag   = `;+sip.instance="<urn:gsma:imei:35000000-000000-0>"`
	mmtelTags = `;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel,urn%3Ax";video;description="<a \"b\"; c>"`
	phoneTags = mmtelTags + imeiTag
	focusTags = ";isfocus;Audio"
)

// tagged gives a peer's Contact feature tags, among parameters that are none.
func tagged(peer *siptest.Peer, tags string) siptest.Option {
	return with(`Contact: "Jo" <` + peer.URI("phone") + ";ob>;expires=60" + tags + `;reg-id=1;pub-gruu="sip:a@b;gr"`)
}

func (s trunk) ourContact(tags string) string {
	return "Contact: <" + s.server.URI("mrf", "") + ">" + tags
}

func TestFeatureTagsCrossEveryRelay(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		invite := dial(tagged(s.alice, phoneTags))
		callee := s.hop.Expect("INVITE").Want(s.ourContact(phoneTags)).Respond(180, tagged(s.hop, ";automata"))
		invite.Expect(180).Want(s.ourContact(";automata"))
		callee.Respond(200, s.hop.SDP(), tagged(s.hop, focusTags)).Expect("ACK")
		for _, m := range s.alice.Drain() {
			if m.Is("200") {
				m.Want(s.ourContact(focusTags)).Ack().HangUp()
			}
		}
		callee.Expect("BYE").WantNo("Contact").Respond(200)
	})
}

func TestFeatureTagsCrossInsideTheDialog(t *testing.T) {
	fromEitherEnd(t, func(s trunk, from, to callEnd) {
		for _, method := range []sipmsg.Method{"INVITE", "UPDATE", "REFER", "SUBSCRIBE", "NOTIFY", "OPTIONS"} {
			for _, tags := range [][2]string{{phoneTags, focusTags}, {"", ""}} {
				req, res := from.exchange(to, method, tagged(from.peer, tags[0]), 200, tagged(to.peer, tags[1]))
				req.Want(s.ourContact(tags[0]))
				res.Want(s.ourContact(tags[1]))
			}
		}
		req, res := from.exchange(to, "INFO", with(), 200, with())
		req.WantNo("Contact")
		res.WantNo("Contact")
	})
}

func TestASessionRefreshOfOursSpeaksForTheFarEnd(t *testing.T) {
	t.Parallel()
	trunkRun(t, "and follows a change, unless that was refused", func(s trunk) {
		weRefresh := with("Session-Expires: 1800;refresher=uac")
		caller, callee := s.putThrough(relayKinds["forward"](s)(tagged(s.alice, phoneTags), with("Supported: uui")), tagged(s.hop, ";audio"), weRefresh)
		callee.exchange(caller, "INVITE", allOf(tagged(s.hop, focusTags), with("Allow: INVITE, UPDATE, REFER")), 200, allOf(tagged(s.alice, mmtelTags), weRefresh))
		callee.exchange(caller, "INVITE", tagged(s.hop, ";text"), 488, with())
		s.Sleep(15*time.Minute - time.Second)
		toCaller, toCallee := caller.Expect("UPDATE"), callee.Expect("UPDATE")
		toCaller.Want(s.ourContact(focusTags)).WantIn("Allow", "REFER").Respond(200)
		toCallee.Want(s.ourContact(mmtelTags), "Supported: timer, uui").Respond(200)
		caller.hangUpOn(callee)
	})
}

func TestEachForkHasItsOwnFeatureTags(t *testing.T) {
	t.Parallel()
	start := func(s trunk, model config.Model) (invite *siptest.Request, first *siptest.Dialog) {
		s.forward(config.Always).Model = model
		invite = s.call(trunkB, with("Supported: 100rel"), tagged(s.alice, phoneTags))
		onward := s.hop.Expect("INVITE")
		first = onward.Fork("1")
		first.Respond(183, s.hop.SDP(), earlyMedia, tagged(s.hop, ";video"))
		invite.Expect(183).Want(s.ourContact(";video")).Pracked()
		onward.Fork("2").Respond(183, s.hop.SDP("m=audio 5000 RTP/AVP 0"), earlyMedia, tagged(s.hop, focusTags))
		return invite, first
	}
	trunkRun(t, "forking", func(s trunk) {
		invite, first := start(s, config.Forking)
		invite.Expect(183).Want("P-Early-Media: inactive", s.ourContact(";video")).Pracked()
		invite.Expect(183).Want(s.ourContact(focusTags)).Pracked()
		first.Respond(200, s.hop.SDP(), tagged(s.hop, ";video;text")).Expect("ACK")
		invite.Expect(200).Want(s.ourContact(";video;text")).Ack().HangUp()
		first.Expect("BYE").Respond(200)
	})
	trunkRun(t, "gateway", func(s trunk) {
		invite, first := start(s, config.Gateway)
		caller := invite.Expect(183).Want(s.ourContact(focusTags)).Pracked()
		caller.Expect("UPDATE").Want(s.ourContact(focusTags)).Respond(200, s.alice.SDP(), tagged(s.alice, phoneTags))
		first.Respond(200, s.hop.SDP(), tagged(s.hop, ";video;text")).Expect("ACK")
		caller.Expect("UPDATE").Want(s.ourContact(";video;text")).Respond(200, s.alice.SDP(), tagged(s.alice, phoneTags))
		invite.Expect(200).Want(s.ourContact(";video;text")).Ack().HangUp()
		first.Expect("BYE").Respond(200)
	})
}

func TestAnAnonymousPartysDeviceIsNotNamedToAStranger(t *testing.T) {
	t.Parallel()
	for privacy, want := range map[string]string{"none": phoneTags, "history": phoneTags, "id": mmtelTags, "user;critical": mmtelTags, "header": mmtelTags} {
		trunkRun(t, privacy, func(s trunk) {
			options := allOf(tagged(s.alice, phoneTags), with("Privacy: "+privacy))
			rule := s.forward(config.Always)
			s.decline(s.call(trunkB, options), s.hop.Expect("INVITE").Want(s.ourContact(phoneTags)))

			rule.To = s.stranger.URI("carol")
			invite := s.call(trunkB, options)
			callee := callEnd{s.stranger.Expect("INVITE").Want(s.ourContact(want)).Respond(200, s.stranger.SDP()), s.stranger}
			callee.Expect("ACK")
			caller := callEnd{invite.Expect(200).Ack(), s.alice}
			req, _ := caller.exchange(callee, "UPDATE", tagged(s.alice, phoneTags), 200, with())
			req.Want(s.ourContact(want))
			_, res := callee.exchange(caller, "INVITE", with(), 200, tagged(s.alice, phoneTags))
			res.Want(s.ourContact(want))
			caller.hangUpOn(callee)
		})
	}
}

func TestAllowSaysWhatTheFarEndAllows(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		const ours = "Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE"
		invite := dial(with("Allow: INVITE,ACK,BYE,UPDATE,REFER,NOTIFY,REGISTER,PUBLISH"))
		callee := callEnd{s.hop.Expect("INVITE").Want(ours+", REFER, NOTIFY").Respond(200, s.hop.SDP(), with("Allow: INVITE, INFO")), s.hop}
		callee.Expect("ACK")
		caller := callEnd{invite.Expect(200).Want(ours + ", INFO").Ack(), s.alice}
		for method, status := range map[sipmsg.Method]sipmsg.Status{"OPTIONS": 200, "REFER": 405} {
			_, res := caller.exchange(callee, method, with(), status, with("Allow: INVITE, MESSAGE"))
			res.Want(ours + ", MESSAGE")
		}
		caller.hangUpOn(callee)
	})
}

func TestEachMethodThatAllowListsForASilentPartyCrosses(t *testing.T) {
	t.Parallel()
	trunkRun(t, "no Allow", func(s trunk) {
		invite := relayKinds["forward"](s)(without("Allow"))
		onward := s.hop.Expect("INVITE").WantIn("Allow", "REFER")
		callee := callEnd{onward.Respond(200, s.hop.SDP()), s.hop}
		callee.Expect("ACK")
		caller := callEnd{invite.Expect(200).Ack(), s.alice}
		for method := range strings.SplitSeq(strings.TrimPrefix(onward.Header("Allow"), "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, "), ", ") {
			callee.exchange(caller, sipmsg.Method(method), with(), 200, with())
		}
		caller.hangUpOn(callee)
	})
}

func TestOurOwnServicesDescribeOnlyThemselves(t *testing.T) {
	run(t, func(s scene) {
		want := []string{"Contact: <" + s.server.URI("mrf", "") + ">", "Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO"}
		_, ok := s.answered(tagged(s.alice, phoneTags), with("Allow: INVITE, REFER"))
		ok.Want(want...)
		s.alice.Send("OPTIONS", s.server.URI("any", "")).Expect(200).Want(want...)
		ok.Dialog.Send("OPTIONS").Expect(200).Want(want...)
		ok.Dialog.HangUp()
	})
}
