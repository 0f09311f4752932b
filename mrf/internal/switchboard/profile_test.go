package switchboard_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
)

var avpfAudio = []string{"m=audio PORT RTP/AVPF 0 101", "a=rtpmap:101 telephone-event/8000", "a=rtcp-fb:* nack"}

func TestAVPFIsAnsweredAndOfferedAgain(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered(s.alice.SDP(avpfAudio...))
		if ok.WantSDP("m=audio 20000 RTP/AVPF 0 101"); ok.SDPLine("a=rtcp-fb") != "" {
			t.Errorf("the answer promises feedback:\n%s", ok.SDP())
		}
		ok.Dialog.Send("INVITE").Expect(200).WantSDP("m=audio 20000 RTP/AVPF 0 ").Ack(s.alice.SDP(avpfAudio...))
		ok.Dialog.Send("INVITE", s.alice.SDP("m=audio PORT RTP/SAVPF 0")).Expect(488).WantIn("Warning", "302")
		ok.Dialog.Send("INVITE", s.alice.SDP()).Expect(200).WantSDP("m=audio 20000 RTP/AVP 0 101").Ack()
		s.Until(time.Second)
		ok.Dialog.HangUp()
		s.wantHeard("music 0s-1s")
	})
}

func TestAVPFCallerHearsGuidance(t *testing.T) {
	t.Parallel()
	trunkRun(t, "forward", func(s trunk) {
		s.forward(config.Always).Guidance = "notice"
		invite := s.call(trunkB, s.alice.SDP(avpfAudio...))
		onward := s.hop.Expect("INVITE").WantSDP("m=audio 4000 RTP/AVPF 0 101", "a=rtcp-fb:* nack")
		s.alice.Drain()[0].WantSDP("m=audio 20000 RTP/AVPF 0 101")
		s.decline(invite, onward)
		s.WantHeard(s.alice.RTP, "notice 0s-1.98s")
	})
}
