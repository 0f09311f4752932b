package switchboard_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
)

func TestEarlyMediaHeaderFollowsTheAnswersDirection(t *testing.T) {
	run(t, func(s scene) {
		for offered, ours := range map[string]string{"sendrecv": "sendrecv", "recvonly": "sendonly", "sendonly": "recvonly", "inactive": "inactive"} {
			invite := s.call("rbt", "", s.alice.SDP("a="+offered), with("P-Early-Media: supported"))
			invite.Expect(180).WantSDP("a=" + ours).Want("P-Early-Media: " + ours).Pracked()
			s.cancel(invite)
		}
	})
}

func TestChargingVectorIsEchoedWithOurIdentifier(t *testing.T) {
	run(t, func(s scene) {
		const echo = `P-Charging-Vector: icid-value="a;1";orig-ioi=one.example.test;term-ioi=two.example.test`
		vector := with(`P-Charging-Vector: icid-value="a;1";icid-generated-at=192.0.2.1;orig-ioi=one.example.test`)

		early := s.call("annc", ";play=hello;early=yes", vector)
		early.Expect(183).Want(echo).Pracked()
		early.Expect(480).Want(echo)
		s.server.Log.WantEnded(early, "icid=a;1")
		s.call("annc", ";play=hello", vector).Expect(200).Want(echo).Ack().HangUp()
		s.call("annc", ";play=nothing", vector).Expect(404).Want(echo)
		for _, m := range s.alice.Received() {
			if m.Is("100") {
				m.WantNo("P-Charging-Vector")
			}
		}
	}, func(cfg *config.Config) { cfg.SIP.Domain = "two.example.test" })
}

func TestNoChargingVectorIsMadeUp(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		ok.WantNo("P-Charging-Vector").Dialog.HangUp()
	})
}

func TestCallersReasonIsLogged(t *testing.T) {
	run(t, func(s scene) {
		cancelled, _ := s.ringing()
		cancelled.Cancel(with("Reason: SIP;cause=200")).Expect(200)
		cancelled.Expect(487)
		s.server.Log.WantEnded(cancelled, "reason=cancelled", "cause=SIP;cause=200")

		answered, ok := s.answered()
		ok.Dialog.HangUp(with("Reason: Q.850;cause=31"))
		s.server.Log.WantEnded(answered, "reason=caller_hung_up", "cause=Q.850;cause=31")
	})
}

func TestDigitsOfEarlyAndAnsweredCallsAreLogged(t *testing.T) {
	run(t, func(s scene) {
		early := s.call("rbt", "")
		ringing := early.Expect(180)
		ringing.Pracked()
		s.Media.Press(ringing.RTP(), "1#")
		s.cancel(early)
		s.server.Log.WantEnded(early, "digits=1#")

		answered, ok := s.answered(s.alice.SDP("m=audio PORT RTP/AVP 8 96", "a=rtpmap:96 telephone-event/8000"))
		s.Media.Press(ok.WantSDP("a=rtpmap:96 telephone-event/8000").RTP(), "*0")
		s.Sleep(time.Second)
		ok.Dialog.HangUp()
		s.server.Log.WantEnded(answered, "digits=*0", "codec=PCMA")
	})
}
