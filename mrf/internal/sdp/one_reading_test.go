package sdp_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

func TestOfTwoDirectionsTheLastCountsForUsAndForARelay(t *testing.T) {
	for text, answered := range map[string]string{
		head + audio + "a=sendrecv|a=sendonly|":      "a=recvonly|",
		head + audio + "a=sendonly|a=SendRecv|":      "a=sendrecv|",
		head + "a=recvonly|a=inactive|" + audio:      "a=inactive|",
		head + "a=inactive|" + audio + "a=recvonly:": "a=sendonly|",
	} {
		wantBody(t, answer(t, newLocal(), text), ourHead+ourAudio+answered)
		inAnothersName, err := sdp.AnswerAs(description(head+audio), description(text))
		if err != nil {
			t.Fatal(err)
		}
		wantBody(t, inAnothersName, head+audio+answered)
		if got, want := sdp.Changes(description(head+audio), description(text), description(head+audio)), answered != "a=sendrecv|"; got != want {
			t.Errorf("%s: Changes = %v", text, got)
		}
	}
}

func TestARelayIgnoresCaseAsNegotiationDoes(t *testing.T) {
	const (
		lower = head + "m=audio 4000 RTP/AVP 97 98|a=rtpmap:97 AMR/8000|a=fmtp:97 octet-align=1|a=rtpmap:98 iLBC/8000|a=rtcp:5000|"
		upper = head + "m=AUDIO 4000 rtp/avp 97 98|a=RTPMAP: 97\tamr/8000|a=FMTP:97  octet-align=1|a=RtpMap:98 iLBC/8000|a=RTCP:5000|"
		offer = head + "m=audio 6000 RTP/AVP 100|a=rtpmap:100 AMR/8000|a=fmtp:100 octet-align=1|"
	)
	if sdp.Changes(description(lower), description(upper), description(offer)) {
		t.Error("another spelling counts as a change")
	}
	if !sdp.Changes(description(upper), description(strings.Replace(upper, ":5000", ":5002", 1)), description(offer)) {
		t.Error("another RTCP port counts as no change")
	}
	if line := description(upper).AudioLine(); line != 0 {
		t.Errorf("the audio is at %d", line)
	}
	got, err := sdp.AnswerAs(description(upper), description(offer))
	if err != nil {
		t.Fatal(err)
	}
	wantBody(t, got, head+"m=AUDIO 4000 RTP/AVP 97|a=RTPMAP: 97\tamr/8000|a=FMTP:97  octet-align=1|a=RTCP:5000|a=sendrecv|")
}

func TestTheProfileIsThatOfTheDialog(t *testing.T) {
	const feedback = "m=audio 4000 RTP/AVPF 0|"
	got, err := sdp.AnswerAs(description(head+audio), description(head+feedback))
	if err != nil {
		t.Fatal(err)
	}
	wantBody(t, got, head+feedback+"a=sendrecv|")

	l := newLocal()
	l.Avoid(description(head + feedback))
	wantLines(t, l.Offer(), "m=audio 20000 RTP/AVPF 0")
}

func TestClockRatesThatPhonesGetWrong(t *testing.T) {
	const offer = head + "m=audio 4000 RTP/AVP 9 101|a=rtpmap:9 G722/16000|a=rtpmap:101 telephone-event|"
	l := newLocal()
	l.Codecs = []rtpengine.Codec{rtpengine.G722}
	wantLines(t, answer(t, l, offer), "a=rtpmap:9 G722/8000|", "a=rtpmap:101 telephone-event/8000|")
}
