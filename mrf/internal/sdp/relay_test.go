package sdp_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

func party(lines string) *sdp.Description {
	return description("v=0|o=- 1 1 IN IP4 10.0.0.1|s=-|c=IN IP4 10.0.0.1|t=0 0|" + lines + "|")
}

func TestChanges(t *testing.T) {
	const before = "m=audio 4000 RTP/AVP 0 8 101|a=rtpmap:101 telephone-event/8000|m=video 4002 RTP/AVP 31"
	reader := party("m=audio 5000 RTP/AVP 0 101|a=rtpmap:101 telephone-event/8000|a=sendonly|m=video 0 RTP/AVP 31")
	for change, want := range map[[2]string]bool{
		{"0 8 101", "0 101"}:                        false,
		{"video 4002", "video 0"}:                   false,
		{"|m=video", "|a=recvonly|m=video"}:         false,
		{"|m=video", "|a=inactive|m=video"}:         true,
		{"|m=video", "|c=IN IP4 10.0.0.2|m=video"}:  true,
		{"|m=video", "|a=rtcp:9|m=video"}:           true,
		{"audio 4000", "audio 4004"}:                true,
		{"0 8 101", "8 101"}:                        true,
		{"101|a=rtpmap:101", "96|a=rtpmap:96"}:      true,
		{"telephone-event/8000", "TELEPHONE-EVENT"}: true,
	} {
		after := strings.Replace(before, change[0], change[1], 1)
		if got := sdp.Changes(party(before), party(after), reader); got != want {
			t.Errorf("%q for %q: Changes = %v", change[1], change[0], got)
		}
	}
}

func TestAnswerAs(t *testing.T) {
	author := party("a=recvonly|m=audio 4000 RTP/AVP 97 0 101|a=rtpmap:97 AMR/8000|a=fmtp:97 mode-set=7|a=rtpmap:101 telephone-event/8000|a=ptime:20")
	got, err := sdp.AnswerAs(author, party("m=audio 6000 RTP/AVP 8 0 96|a=rtpmap:96 telephone-event/8000|m=image 6002 udptl t38"))
	want := party("m=audio 4000 RTP/AVP 0 101|a=rtpmap:101 telephone-event/8000|a=ptime:20|a=recvonly|m=image 0 udptl t38")
	if err != nil || !got.Equal(want) {
		t.Errorf("got %q, %v; want %q", got.Bytes(), err, want.Bytes())
	}
	if got, err := sdp.AnswerAs(author, party("m=audio 6000 RTP/AVP 9 96|a=rtpmap:96 telephone-event/8000")); err == nil {
		t.Errorf("key presses alone were accepted: %q", got.Bytes())
	}
}

// RFC 3264 §6.
func TestAnswerAsRepeatsTheOffersTime(t *testing.T) {
	timed := strings.Replace(head, "t=0 0", "t=3034423619 0", 1)
	for _, heads := range [][2]string{{head, timed}, {timed, head}} {
		got, err := sdp.AnswerAs(description(heads[0]+audio), description(heads[1]+audio))
		if err != nil {
			t.Fatal(err)
		}
		wantBody(t, got, heads[1]+audio+"a=sendrecv|")
	}
}

// RFC 3551 §3 lets numbers below 96 be dynamic too.
func TestAnswerAsKnowsALowDynamicNumberByItsName(t *testing.T) {
	author := party("m=audio 4000 RTP/AVP 63|a=rtpmap:63 opus/48000/2")
	for offered, shared := range map[string]bool{"111|a=rtpmap:111 opus/48000/2": true, "63|a=rtpmap:63 iLBC/8000": false} {
		if _, err := sdp.AnswerAs(author, party("m=audio 6000 RTP/AVP "+offered)); (err == nil) != shared {
			t.Errorf("%s: %v", offered, err)
		}
	}
}
