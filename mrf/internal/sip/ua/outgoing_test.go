package ua_test

import (
	"context"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const namedCallee = "sip:bob@example.test"

func (s *scene) dial(target string, content sipmsg.Content) (out *ua.Outgoing) {
	s.T.Helper()
	uri, err := sipmsg.ParseURI(target)
	if err != nil {
		s.T.Fatal(err)
	}
	party := sipmsg.Address{URI: uri}
	s.do(func() {
		out = s.agent.Invite(s.loop, ua.Invitation{Target: uri, From: party, To: party, MaxForwards: 69, Content: content}, s)
	})
	return out
}

func (s *scene) call() (*ua.Outgoing, *siptest.Message) {
	s.T.Helper()
	return s.dial(s.peer.URI("bob"), audio(1000)), s.peer.Expect("INVITE")
}

// connect makes a confirmed call, which is dialog 0.
func (s *scene) connect(options ...siptest.Option) (*ua.Outgoing, *siptest.Dialog) {
	s.T.Helper()
	out, invite := s.call()
	callee := invite.Respond(200, append(options, s.peer.SDP())...)
	callee.Expect("ACK")
	s.wantEvents("200 on 0")
	return out, callee
}

func (s *scene) end(out *ua.Outgoing) {
	s.do(func() { out.End(sipmsg.Content{Headers: sipmsg.Field("Reason", "Q.850;cause=16")}, s.closed) })
}

func (s *scene) hangUp(out *ua.Outgoing, callee *siptest.Dialog) {
	s.T.Helper()
	s.end(out)
	callee.Expect("BYE").Want("Reason: Q.850;cause=16").Respond(200)
	s.wantEvents("closed")
}

func TestOutgoingCallRingsIsAnsweredAndHangsUp(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		invite.Want("Max-Forwards: 69", "Supported: 100rel, timer", "Session-Expires: 1800").WantSDP("m=audio 1000")
		invite.Respond(100)
		callee := invite.Respond(180).Respond(200, s.peer.SDP())
		if ack := callee.Expect("ACK").Want("CSeq: 1 ACK").WantNoBody(); ack.URI != s.peer.URI("phone") || ack.Header("Via") == invite.Header("Via") {
			s.T.Errorf("the ACK needs the Contact as its URI and a branch of its own:\n%s", ack.Marshal())
		}
		s.wantEvents("180 on 0", "200 on 0")
		s.hangUp(out, callee)
	})
}

func TestCalleeHangsUp(t *testing.T) {
	run(t, func(s *scene) {
		_, callee := s.connect()
		callee.HangUp()
		s.wantEvents("hung up")
	})
}

func TestUnansweredInviteIsRepeatedUntilTimerB(t *testing.T) {
	run(t, func(s *scene) {
		_, invite := s.call()
		s.Until(32*time.Second - 1)
		s.wantEvents()
		s.Until(32 * time.Second)
		s.wantEvents("rejected with 408")
		invite.WantAt(0, 0.5, 1.5, 3.5, 7.5, 15.5, 31.5)
	})
}

func TestEachCopyOfAFinalResponseIsAcknowledged(t *testing.T) {
	run(t, func(s *scene) {
		s.Net.Repeat("486", time.Second)
		_, invite := s.call()
		ack := invite.Respond(486).Expect("ACK").Want("Via: " + invite.Header("Via"))
		s.Until(2 * time.Second)
		ack.WantAt(0, 1)
		s.wantEvents("rejected with 486")

		s.Net.Repeat("200 INVITE", time.Second)
		out, invite := s.call()
		ack = invite.Respond(200, s.peer.SDP()).Expect("ACK")
		s.Until(4 * time.Second)
		ack.WantAt(2, 3)
		s.wantEvents("200 on 0")
		s.hangUp(out, ack.Dialog)
	})
}

func TestEachForkIsPrackedOnItsOwnCount(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		a, b := invite.Fork("a"), invite.Fork("b")
		a.Reliably(183, s.peer.SDP("a=label:a")).Expect("PRACK").Want("RAck: 1 1 INVITE", "CSeq: 2 PRACK").Respond(200)
		b.Reliably(183, s.peer.SDP("a=label:b")).Expect("PRACK").Want("RAck: 1 1 INVITE", "CSeq: 2 PRACK").Respond(200)
		a.Reliably(180).Expect("PRACK").Want("RAck: 2 1 INVITE", "CSeq: 3 PRACK").Respond(200)
		b.Respond(200).Expect("ACK")
		s.wantEvents("183 on 0", "183 on 1", "180 on 0", "200 on 1")
		s.wantRemoteSDP(1, "a=label:b")
		a.Send("UPDATE").Expect(481)
		s.hangUp(out, b)
	})
}

func TestReliableResponsesAreTakenOnceAndInOrder(t *testing.T) {
	run(t, func(s *scene) {
		_, invite := s.call()
		callee := invite.Dialog
		callee.Reliably(183, with("RSeq: 7")).Expect("PRACK").Want("RAck: 7 1 INVITE").Respond(200)
		callee.Reliably(183, with("RSeq: 7")).Reliably(180, with("RSeq: 9"))
		s.wantEvents("183 on 0")
		s.peer.WantNothing()
		callee.Reliably(181, with("RSeq: 8")).Expect("PRACK").Want("RAck: 8 1 INVITE").Respond(200)
		callee.Reliably(180, with("RSeq: 9")).Expect("PRACK").Want("RAck: 9 1 INVITE").Respond(200)
		callee.Respond(486).Expect("ACK")
		s.wantEvents("181 on 0", "180 on 0", "rejected with 486")
	})
}

func TestSDPAfterAReliableAnswerIsFollowed(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		callee := invite.Dialog.Reliably(183, s.peer.SDP("a=label:first")).Expect("PRACK").Respond(200)
		callee.Respond(200, s.peer.SDP("a=label:second")).Expect("ACK")
		s.wantEvents("183 on 0", "200 on 0")
		s.wantRemoteSDP(0, "a=label:second")
		s.hangUp(out, callee)
	})
}

func TestUnreliableSDPStandsIfThe200HasNone(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		callee := invite.Respond(180, s.peer.SDP("a=label:early")).Respond(200).Expect("ACK").Dialog
		s.wantEvents("180 on 0", "200 on 0")
		s.wantRemoteSDP(0, "a=label:early")
		s.hangUp(out, callee)
	})
}

func TestSuccessWithNoAnswerAtAllGetsAckAndBye(t *testing.T) {
	run(t, func(s *scene) {
		_, invite := s.call()
		invite.Respond(200).Expect("ACK").Dialog.Expect("BYE").Respond(200)
		s.wantEvents("offer and answer failed")
	})
}

func TestLateSuccessOfAnotherForkGetsAckAndBye(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		rang := invite.Fork("rang").Respond(180)
		winner := invite.Fork("winner").Respond(200, s.peer.SDP()).Expect("ACK").Dialog
		rang.Respond(200, s.peer.SDP()).Expect("ACK").Dialog.Expect("BYE").Respond(200)
		s.wantEvents("180 on 0", "200 on 1")
		s.hangUp(out, winner)
		invite.Fork("after the end").Respond(200, s.peer.SDP()).Expect("ACK").Dialog.Expect("BYE").Respond(200)
	})
}

func TestEarlyDialogTerminatedEndsOnlyThatFork(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		invite.Fork("unknown").Respond(199)
		invite.Fork("a").Respond(180).Respond(199).Respond(180)
		b := invite.Fork("b").Respond(200, s.peer.SDP()).Expect("ACK").Dialog
		s.wantEvents("180 on 0", "end on 0", "200 on 1")
		s.hangUp(out, b)
	})
}

func TestCancelWaitsForAProvisionalResponse(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		s.end(out)
		s.Until(time.Second)
		invite.Respond(100)
		s.peer.Expect("CANCEL").WantAt(1).
			Want("Via: "+invite.Header("Via"), "To: "+invite.Header("To"), "CSeq: 1 CANCEL", "Reason: Q.850;cause=16").Respond(200)
		s.wantEvents()
		invite.Respond(487).Expect("ACK")
		s.wantEvents("closed")
	})
}

func TestEndedInviteThatNobodyAnswersIsNeverCancelled(t *testing.T) {
	run(t, func(s *scene) {
		out, _ := s.call()
		s.end(out)
		s.Until(32 * time.Second)
		s.wantEvents("closed")
	})
}

func TestSuccessThatCrossesOurCancelGetsAckAndBye(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		callee := invite.Respond(180)
		s.end(out)
		cancel := callee.Expect("CANCEL")
		callee.Respond(200, s.peer.SDP())
		cancel.Respond(200).Expect("ACK")
		bye := callee.Expect("BYE").Want("Reason: Q.850;cause=16")
		s.wantEvents("180 on 0")
		bye.Respond(200)
		s.wantEvents("closed")
	})
}

func TestCancelledInviteWithNoFinalResponseIsGivenUp(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		invite.Respond(100)
		s.end(out)
		s.peer.Expect("CANCEL").Respond(200)
		s.Until(32 * time.Second)
		s.wantEvents("closed")
	})
}

func TestInviteIsRetriedWithTheMinimumOfA422(t *testing.T) {
	run(t, func(s *scene) {
		_, first := s.call()
		first.Respond(422, with("Min-SE: 3600")).Expect("ACK")
		second := s.peer.Expect("INVITE").Want("Call-ID: "+first.ID.CallID, "From: "+first.Header("From"), "To: "+first.Header("To"),
			"CSeq: 2 INVITE", "Session-Expires: 3600", "Min-SE: 3600")
		s.wantEvents()
		second.Respond(422, with("Min-SE: 3600")).Expect("ACK") // asking for the same again would loop
		s.wantEvents("rejected with 422")
	})
}

func TestInviteFailsOverOn503AndOnSilence(t *testing.T) {
	run(t, func(s *scene) {
		overloaded, silent := s.Peer(), s.Peer()
		s.servers = []*siptest.Peer{overloaded, silent, s.peer}
		out := s.dial(namedCallee, audio(1000))
		overloaded.Expect("INVITE").Respond(183).Respond(503).Expect("ACK")
		silent.Expect("INVITE")
		callee := s.peer.Expect("INVITE").WantAt(2.1).WantSDP("m=audio 1000").Respond(200, s.peer.SDP()).Expect("ACK").Dialog
		s.wantEvents("183 on 0", "end on 0", "200 on 1")
		s.hangUp(out, callee)
	})
}

func TestOtherFailuresDoNotFailOver(t *testing.T) {
	run(t, func(s *scene) {
		s.servers = []*siptest.Peer{s.peer, s.Peer()}
		s.dial(namedCallee, audio(1000))
		s.peer.Expect("INVITE").Respond(408).Expect("ACK")
		s.wantEvents("rejected with 408")
	})
}

func TestHostWithNoAddressFailsAs503(t *testing.T) {
	run(t, func(s *scene) {
		s.dial(namedCallee, audio(1000))
		s.Sleep(lookUpTime)
		s.wantEvents("rejected with 503")
	})
}

func TestLegEndedDuringItsLookUpSendsNothing(t *testing.T) {
	run(t, func(s *scene) {
		s.servers = []*siptest.Peer{s.peer}
		s.end(s.dial(namedCallee, audio(1000)))
		s.wantEvents("closed")
	})
}

func TestOfferInAReliableResponseHoldsThePrackForOurAnswer(t *testing.T) {
	run(t, func(s *scene) {
		out := s.dial(s.peer.URI("bob"), sipmsg.Content{})
		callee := s.peer.Expect("INVITE").WantNoBody().Dialog.Reliably(183, s.peer.SDP())
		s.wantEvents("offer on 0", "183 on 0")
		s.peer.WantNothing()
		s.do(func() { s.offer.Accept(audio(2000)) })
		callee.Expect("PRACK").WantSDP("m=audio 2000").Respond(200).Respond(200).Expect("ACK").WantNoBody()
		s.wantEvents("200 on 0")
		s.hangUp(out, callee)
	})
}

func TestOfferInThe200HoldsTheAckForOurAnswer(t *testing.T) {
	run(t, func(s *scene) {
		out := s.dial(s.peer.URI("bob"), sipmsg.Content{})
		callee := s.peer.Expect("INVITE").Respond(180, s.peer.SDP()).Respond(200, s.peer.SDP()).Respond(200, s.peer.SDP())
		s.wantEvents("180 on 0", "offer on 0", "200 on 0")
		s.peer.WantNothing()
		s.do(func() { s.offer.Accept(audio(2000)) })
		callee.Expect("ACK").WantSDP("m=audio 2000")
		s.hangUp(out, callee)
	})
}

func TestUnwantedOfferInA200IsRefusedInTheAckBeforeTheBye(t *testing.T) {
	run(t, func(s *scene) {
		s.dial(s.peer.URI("bob"), sipmsg.Content{})
		invite := s.peer.Expect("INVITE")
		first, late := invite.Fork("first").Respond(200, s.peer.SDP()), invite.Fork("late").Respond(200, s.peer.SDP())
		s.do(func() { s.offer.Reject(sipmsg.Reply{Status: 488}) })
		for _, callee := range []*siptest.Dialog{first, late} {
			callee.Expect("ACK").WantSDP("m=audio 0 ")
			callee.Expect("BYE").Respond(200)
		}
		s.wantEvents("offer on 0", "200 on 0", "offer and answer failed")
	})
}

func TestCallersRouteSetIsTheRecordRouteReversed(t *testing.T) {
	run(t, func(s *scene) {
		proxy := s.Peer()
		near, far := "<"+proxy.URI("near")+";lr>", "<sip:far.example.test;lr>"
		out, invite := s.call()
		invite.Respond(200, s.peer.SDP(), with("Record-Route: "+far+", "+near))
		s.end(out)
		proxy.Expect("ACK").Want("Route: " + near + ", " + far)
		proxy.Expect("BYE").Want("Route: " + near + ", " + far).Respond(200)
		s.wantEvents("200 on 0", "closed")
	})
}

func TestEarlyUpdateWaitsForThePracksResponse(t *testing.T) {
	run(t, func(s *scene) {
		out, invite := s.call()
		prack := invite.Dialog.Reliably(183, s.peer.SDP()).Expect("PRACK")
		if s.canOffer(0) {
			s.T.Error("an offer may overtake the PRACK")
		}
		callee := prack.Respond(200)
		if !s.canOffer(0) {
			s.T.Fatal("no offer is allowed after the PRACK")
		}
		s.do(func() { s.dialogs[0].Send("UPDATE", audio(2000), s.result) })
		update := callee.Expect("UPDATE").WantSDP("m=audio 2000").WantNo("Session-Expires")
		callee.Send("UPDATE", s.peer.SDP()).Expect(491)
		update.Respond(200, s.peer.SDP("a=label:new")).Respond(200).Expect("ACK")
		s.wantEvents("183 on 0", "result 200", "200 on 0")
		s.wantRemoteSDP(0, "a=label:new")
		s.hangUp(out, callee)
	})
}

func TestOfferWhileWeOweAnAnswerGets500AndByeClosesTheFirst(t *testing.T) {
	run(t, func(s *scene) {
		_, callee := s.connect()
		first := callee.Send("INVITE", s.peer.SDP())
		callee.Send("UPDATE", s.peer.SDP()).Expect(500)
		callee.HangUp()
		first.Expect(487)
		s.do(func() { s.offer.Accept(audio(2000)) })
		s.wantEvents("offer on 0", "hung up")
	})
}

func TestOurOfferlessReinviteIsAnsweredInItsAck(t *testing.T) {
	run(t, func(s *scene) {
		out, callee := s.connect()
		s.do(func() {
			s.dialogs[0].Send("INVITE", sipmsg.Content{}, func(r ua.Result) { r.Offer.Accept(audio(2000)) })
		})
		callee.Expect("INVITE").WantNoBody().Respond(200, s.peer.SDP("a=label:new")).Expect("ACK").Want("CSeq: 2 ACK").WantSDP("m=audio 2000")
		s.wantRemoteSDP(0, "a=label:new")
		s.hangUp(out, callee)
	})
}

func TestReinviteThatSucceedsAfterOurByeIsStillAcknowledged(t *testing.T) {
	run(t, func(s *scene) {
		out, callee := s.connect()
		s.do(func() { s.dialogs[0].Send("INVITE", audio(2000), s.result) })
		reinvite := callee.Expect("INVITE")
		s.hangUp(out, callee)
		reinvite.Respond(200, s.peer.SDP()).Expect("ACK")
		s.wantEvents("result 200")
	})
}

func TestCallerRefreshesIfTheCalleeSaysSo(t *testing.T) {
	run(t, func(s *scene) {
		out, callee := s.connect(with("Require: timer", "Session-Expires: 120;refresher=uac"))
		callee.Expect("UPDATE").WantAt(60).Want("Session-Expires: 120;refresher=uac").Respond(200)
		s.hangUp(out, callee)
	})
}

func TestCallerEndsASessionThatTheCalleeFailsToRefresh(t *testing.T) {
	run(t, func(s *scene) {
		_, callee := s.connect(with("Require: timer", "Session-Expires: 120;refresher=uas"))
		callee.Expect("BYE").WantAt(88).Respond(200)
		s.wantEvents("the session timer expired")
	})
}

func TestCloseWaitsForAByeWhoseNextHopIsBeingLookedUp(t *testing.T) {
	run(t, func(s *scene) {
		s.servers = []*siptest.Peer{s.peer}
		invite, in := s.invite(s.peer.SDP(), with("Record-Route: <sip:proxy.example.test;lr>"))
		s.do(func() { in.Answer(in.NewDialog(), audio(1000)) })
		caller := invite.Expect(200).Ack()
		s.do(func() { in.End(sipmsg.Reply{}) })
		go s.stack.Close(context.Background())
		caller.Expect("BYE").WantAt(lookUpTime.Seconds()).Respond(200)
	})
}
