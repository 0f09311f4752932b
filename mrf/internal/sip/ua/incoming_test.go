package ua_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func (s *scene) invite(options ...siptest.Option) (*siptest.Request, *ua.Incoming) {
	invite, in := s.peer.Invite("sip:bob@"+s.addr.String(), options...), <-s.invited
	s.loop = in.Loop()
	return invite, in
}

// twoEarlyDialogs sends a 183 on dialog 0, with port 1000, and on dialog 1, with port 2000.
func (s *scene) twoEarlyDialogs(options ...siptest.Option) (invite *siptest.Request, in *ua.Incoming, first, second *siptest.Message) {
	s.T.Helper()
	invite, in = s.invite(options...)
	s.do(func() {
		s.dialogs = []*ua.Dialog{in.NewDialog(), in.NewDialog()}
		in.Progress(s.dialogs[0], sipmsg.Reply{Status: 183, Content: audio(1000)})
		in.Progress(s.dialogs[1], sipmsg.Reply{Status: 183, Content: audio(2000)})
	})
	return invite, in, invite.Expect(183).WantSDP("m=audio 1000"), invite.Expect(183).WantSDP("m=audio 2000")
}

func (s *scene) progress(in *ua.Incoming, dialog int, status sipmsg.Status) {
	s.do(func() { in.Progress(s.dialogs[dialog], sipmsg.Reply{Status: status}) })
}

func (s *scene) reject(invite *siptest.Request, in *ua.Incoming) {
	s.T.Helper()
	s.do(func() { in.End(sipmsg.Reply{Status: 486}) })
	invite.Expect(486)
}

func (s *scene) wantOn(res *siptest.Message, dialog *siptest.Dialog) *siptest.Message {
	s.T.Helper()
	if res.Dialog != dialog {
		s.T.Errorf("%v is not on the dialog %q", res, dialog.RemoteTag)
	}
	return res
}

func TestEarlyDialogsHaveTheirOwnTagOriginAndPrack(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP())
		if first.Dialog == second.Dialog || first.SDPLine("o=") == second.SDPLine("o=") {
			s.T.Errorf("%v and %v share a tag or an o= line", first, second)
		}
		first.Prack(with("To: " + second.Header("To"))).Expect(481)
		second.Pracked()
		s.progress(in, 0, 180)
		s.progress(in, 1, 180)
		next := s.wantOn(invite.Expect(180), second.Dialog)
		if next.Pracked(); next.RSeq() != second.RSeq()+1 {
			s.T.Errorf("RSeq went from %d to %d", second.RSeq(), next.RSeq())
		}
		s.Until(time.Second)
		first.WantAt(0, 0.5).Pracked()
		s.wantOn(invite.Expect(180), first.Dialog).Pracked()
		second.WantAt(0)
		s.reject(invite, in)
	})
}

func TestAnswerWaitsForThePrackOfEverySDPAndEndsTheOtherDialogs(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP())
		s.do(func() { in.Answer(s.dialogs[1], audio(3000)) })
		second.Pracked()
		s.Until(time.Second)
		first.Pracked()
		caller := s.wantOn(invite.Expect(200), second.Dialog).WantAt(1).WantNoBody().Ack()
		first.Dialog.Send("BYE").Expect(481)
		caller.HangUp()
		s.wantEvents("hung up")
	})
}

func TestAnswerDoesNotWaitForAPrackWithoutSDP(t *testing.T) {
	run(t, func(s *scene) {
		invite, in := s.invite(s.peer.SDP())
		s.do(func() {
			d := in.NewDialog()
			in.Progress(d, sipmsg.Reply{Status: 180})
			in.Answer(d, audio(1000))
		})
		ringing := invite.Expect(180)
		invite.Expect(200).WantSDP("m=audio 1000").Ack()
		s.Until(5 * time.Second)
		ringing.WantAt(0).Pracked().HangUp()
		s.wantEvents("hung up")
	})
}

func TestAnswerOnANewDialogHasItsOwnSDP(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP(), siptest.Without("Supported"))
		s.do(func() { in.Answer(in.NewDialog(), audio(3000)) })
		caller := invite.Expect(200).WantSDP("m=audio 3000").Ack()
		if caller == first.Dialog || caller == second.Dialog {
			s.T.Error("the 200 has the tag of an early dialog")
		}
		s.do(func() { in.End(sipmsg.Reply{}) })
		caller.Expect("BYE").Respond(200)
	})
}

func TestAnswerRepeatsTheSDPOfAnUnreliableResponse(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, _ := s.twoEarlyDialogs(s.peer.SDP(), siptest.Without("Supported"))
		s.do(func() { in.Answer(s.dialogs[0], audio(3000)) })
		invite.Expect(200).WantSDP("o="+first.SDPLine("o="), "m=audio 1000").Ack().HangUp()
		s.wantEvents("hung up")
	})
}

func TestCancelWhileTheAnswerIsHeldGets487(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP())
		s.do(func() { in.Answer(s.dialogs[1], sipmsg.Content{}) })
		invite.Cancel().Expect(200)
		invite.Expect(487)
		first.Pracked()
		second.Pracked()
		s.wantEvents("cancelled")
	})
}

func TestByeEndsOneEarlyDialogAndTheLastEndsTheLeg(t *testing.T) {
	run(t, func(s *scene) {
		invite, _, first, second := s.twoEarlyDialogs(s.peer.SDP())
		first.Pracked().HangUp()
		s.wantEvents("end on 0")
		second.Pracked().HangUp()
		invite.Expect(487)
		s.wantEvents("hung up")
	})
}

func TestByeOnAnotherDialogReleasesTheHeldAnswer(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP())
		second.Pracked()
		s.do(func() { in.Answer(s.dialogs[1], sipmsg.Content{}) })
		first.Dialog.HangUp()
		invite.Expect(200).Ack().HangUp()
		s.wantEvents("end on 0", "hung up")
	})
}

func TestEachEarlyDialogOfAnOfferlessInviteGetsItsOwnAnswer(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs()
		second.Pracked(s.peer.SDP("a=label:second"))
		first.Pracked(s.peer.SDP("a=label:first"))
		s.wantEvents("answer on 1", "answer on 0")
		s.wantRemoteSDP(0, "a=label:first")
		s.wantRemoteSDP(1, "a=label:second")
		s.reject(invite, in)
	})
}

func TestCalleeMayOfferOnlyAfterThePrack(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, _ := s.twoEarlyDialogs(s.peer.SDP())
		caller := first.Pracked()
		if !s.canOffer(0) || s.canOffer(1) {
			s.T.Error("only the dialog that had its PRACK should allow an offer")
		}
		s.do(func() { s.dialogs[0].Send("UPDATE", audio(3000), s.result) })
		caller.Expect("UPDATE").WantSDP("m=audio 3000").Respond(200, s.peer.SDP("a=label:new"))
		s.wantEvents("result 200")
		s.wantRemoteSDP(0, "a=label:new")
		s.reject(invite, in)
	})
}

func TestByeWaitsForTheAck(t *testing.T) {
	run(t, func(s *scene) {
		invite, in := s.invite(s.peer.SDP())
		s.do(func() {
			in.Answer(in.NewDialog(), audio(1000))
			in.End(sipmsg.Reply{})
		})
		s.Until(time.Second)
		invite.Expect(200).Ack().Expect("BYE").WantAt(1).Respond(200)
	})
}

func TestOur199IsUnreliableAndEndsItsDialog(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP())
		first.Pracked()
		second.Pracked()
		s.progress(in, 0, 199)
		s.wantOn(invite.Expect(199), first.Dialog).WantNo("Require", "RSeq").WantNoBody()
		first.Dialog.Send("UPDATE").Expect(481)
		s.wantOn(invite.Expect(183), second.Dialog).WantAt(60).Pracked()
		s.reject(invite, in)
	})
}

func TestOur199IsReliableIfThatIsRequired(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP(), with("Require: 100rel"))
		second.Pracked()
		s.progress(in, 0, 199)
		first.Pracked()
		s.Until(time.Second)
		invite.Expect(199).WantAt(0, 0.5).Pracked().Send("UPDATE").Expect(481)
		s.wantOn(invite.Expect(183), second.Dialog).WantAt(60).Pracked()
		s.reject(invite, in)
	})
}

func TestEarlyUpdateThatOutlastsOur200LeavesTheSessionTimerOn(t *testing.T) {
	run(t, func(s *scene) {
		invite, in, first, second := s.twoEarlyDialogs(s.peer.SDP(), with("Supported: 100rel, timer", "Session-Expires: 90;refresher=uas"))
		second.Pracked()
		caller := first.Pracked()
		s.do(func() {
			s.dialogs[0].Send("UPDATE", audio(3000), s.result)
			in.Answer(s.dialogs[0], sipmsg.Content{})
		})
		caller.Expect("UPDATE").Respond(200, s.peer.SDP())
		invite.Expect(200).Ack().Expect("UPDATE").WantAt(45).Respond(200).HangUp()
		s.wantEvents("result 200", "hung up")
	})
}
