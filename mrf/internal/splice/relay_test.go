package splice_test

import (
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var with = siptest.With

func TestAnOfferAndItsAnswerCross(t *testing.T) {
	run(t, func(s *scene) {
		alice, bob := s.connect()
		hold := alice.Send("INVITE", s.alice.SDP("a=sendonly"), with("Subject: hold"))
		bob.Expect("INVITE").WantSDP(at(s.alice), "a=sendonly").Want("Subject: hold").
			Respond(200, s.bob.SDP("a=recvonly"), with("Subject: held")).Expect("ACK")
		hold.Expect(200).WantSDP(at(s.bob), "a=recvonly").Want("Subject: held").Ack()

		resume := bob.Send("UPDATE", s.bob.SDP())
		alice.Expect("UPDATE").WantSDP(at(s.bob)).Respond(200, s.alice.SDP())
		resume.Expect(200).WantSDP(at(s.alice))
		s.wantSettled(true)
	})
}

func TestAnUpdateBecomesAReinviteForAPeerThatAllowsNone(t *testing.T) {
	run(t, func(s *scene) {
		s.call(s.alice.SDP(), with("Allow: INVITE, ACK, BYE"))
		bob := s.bobAnswers()
		alice := s.answer(s.bobsParty()).Ack()
		update := bob.Send("UPDATE", s.bob.SDP("a=inactive"))
		alice.Expect("INVITE").WantSDP("a=inactive").Respond(200, s.alice.SDP("a=inactive")).Expect("ACK")
		update.Expect(200).WantSDP("a=inactive")
	})
}

func TestARequestForAnOfferCrosses(t *testing.T) {
	run(t, func(s *scene) {
		alice, bob := s.connect()
		request := alice.Send("INVITE")
		bob.Expect("INVITE").WantNoBody().Respond(200, s.bob.SDP("a=label:offer"))
		offer := request.Expect(200).WantSDP("a=label:offer")
		s.bob.WantNothing()
		offer.Ack(s.alice.SDP("a=label:answer"))
		bob.Expect("ACK").WantSDP("a=label:answer")
	})
}

func TestWhatWeCannotReadCrossesAsItCame(t *testing.T) {
	run(t, func(s *scene) {
		const rest = "\nno line at all\n m=fax  x \n\na=X-Odd:  1"
		alice, bob := s.connect()
		update := alice.Send("UPDATE", siptest.Body(sipmsg.SDPType, "v=7\no=alice"+rest))
		crossed := bob.Expect("UPDATE")
		if want := "v=7\no=" + crossed.SDPLine("o=") + rest; crossed.SDP() != want {
			s.T.Errorf("Bob got %q, want %q", crossed.SDP(), want)
		}
		crossed.Respond(488)
		update.Expect(488)
	})
}

func TestOnlyFailuresThatConcernBothLegsCross(t *testing.T) {
	run(t, func(s *scene) {
		alice, bob := s.connect()
		for given, want := range map[sipmsg.Status]sipmsg.Status{488: 488, 403: 403, 422: 500, 503: 500} {
			update := alice.Send("UPDATE", s.alice.SDP("a=inactive"))
			bob.Expect("UPDATE").Respond(given)
			update.Expect(want).WantNoBody()
		}
		s.wantSettled(true)
	})
}

func TestAnOfferGets491WhileTheOtherLegNegotiates(t *testing.T) {
	run(t, func(s *scene) {
		s.call(s.alice.SDP())
		bob := s.dial().Dialog.Reliably(183, s.bob.SDP()).Expect("PRACK").Respond(200)
		progress := s.progress(s.bobsParty())
		bob.Send("UPDATE", s.bob.SDP("a=inactive")).Expect(491)
		progress.Pracked()
	})
}

func TestAPartyWithNoPeerIsAnsweredFromWhatItLastGot(t *testing.T) {
	run(t, func(s *scene) {
		s.call(s.alice.SDP())
		bob := s.bobAnswers()
		bob.Send("UPDATE", s.bob.SDP("a=sendonly")).Expect(200).WantSDP(at(s.alice), "a=recvonly").Want("Subject: our own")
		bob.Send("UPDATE", s.bob.SDP("m=audio PORT RTP/AVP 18")).Expect(488).WantIn("Warning", "no media in common")
	})
}

func TestAnOfferInAResponseIsAnsweredByTheCaller(t *testing.T) {
	run(t, func(s *scene) {
		s.call()
		bob := s.dial().WantNoBody().Dialog.Reliably(183, s.bob.SDP())
		var open bool
		if s.do(func() { open = s.callee.HasOpenOffer() && s.callee.HasDescription() }); !open {
			s.T.Error("Bob's offer is not open")
		}
		progress := s.progress(s.bobsParty()).WantSDP(at(s.bob))
		s.bob.WantNothing()
		progress.Pracked(s.alice.SDP())
		bob.Expect("PRACK").WantSDP(at(s.alice)).Respond(200)
	})
}

func TestOurMediaAnswersAnOffer(t *testing.T) {
	run(t, func(s *scene) {
		s.call(s.alice.SDP())
		own, media := s.ownMedia()
		alice := s.answer(own).WantSDP(ownAddress).Ack()
		s.wantLine(&media.offer, at(s.alice))

		alice.Send("UPDATE", s.alice.SDP("a=label:second")).Expect(200).WantSDP(ownAddress)
		s.wantLine(&media.offer, "a=label:second")

		alice.Send("INVITE").Expect(200).WantSDP(ownAddress).Ack(s.alice.SDP("a=label:answer"))
		s.wantLine(&media.answer, "a=label:answer")

		s.do(func() { media.err = errNoCodec })
		alice.Send("UPDATE", s.alice.SDP()).Expect(488).WantIn("Warning", errNoCodec.Error())
	})
}

func TestOtherRequestsCross(t *testing.T) {
	run(t, func(s *scene) {
		alice, bob := s.connect()
		const key = "Signal=5\r\n"
		info := alice.Send("INFO", siptest.Body("application/dtmf-relay", key))
		crossed := bob.Expect("INFO").Want("Content-Type: application/dtmf-relay")
		if string(crossed.Body) != key {
			s.T.Errorf("Bob got %q", crossed.Body)
		}
		crossed.Respond(415)
		info.Expect(415)

		// A refresh succeeds on its own leg, whatever the other says.
		refresh := alice.Send("UPDATE")
		bob.Expect("UPDATE").WantNoBody().Respond(500)
		refresh.Expect(200)

		s.do(s.caller.Leave)
		alice.Send("INFO").Expect(200)
	})
}
