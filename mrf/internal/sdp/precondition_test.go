package sdp_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

func withMedia(lines ...string) *sdp.Description {
	return description("v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n" + strings.Join(lines, "\r\n") + "\r\n")
}

func TestPreconditionsAreAnsweredFromOurSide(t *testing.T) {
	const audio, ours = "m=audio 4000 RTP/AVP 0", "a=curr:qos local sendrecv|a=des:qos mandatory local sendrecv|"
	for name, test := range map[string]struct {
		offered, answered string
		state             sdp.Preconditions
	}{
		"none": {"a=ptime:20", "", sdp.Unconditional},
		"unmet": {
			"a=curr:qos local none|a=des:qos mandatory local sendrecv",
			ours + "a=curr:qos remote none|a=des:qos mandatory remote sendrecv|a=conf:qos remote sendrecv|", sdp.Unmet,
		},
		"a strength for each way": {
			"a=curr:qos local send|a=des:qos mandatory local send|a=des:qos optional local recv",
			ours + "a=curr:qos remote recv|a=des:qos optional remote send|a=des:qos mandatory remote recv|", sdp.Met,
		},
		"one way only": {
			"a=curr:qos local none|a=des:qos mandatory local send",
			ours + "a=curr:qos remote none|a=des:qos none remote send|a=des:qos mandatory remote recv|a=conf:qos remote recv|", sdp.Unmet,
		},
		"unknown, on the peer's own segment": {
			"a=curr:foo local none|a=des:foo mandatory local sendrecv",
			"a=curr:foo local none|a=des:foo none local sendrecv|a=curr:foo remote none|a=des:foo mandatory remote sendrecv|a=conf:foo remote sendrecv|", sdp.Unmet,
		},
		"only our side": {
			"a=curr:qos remote none|a=des:qos mandatory remote sendrecv",
			ours + "a=curr:qos remote none|a=des:qos optional remote sendrecv|", sdp.Met,
		},
		"end to end": {
			"a=curr:qos e2e none|a=des:qos mandatory e2e sendrecv",
			"a=curr:qos e2e send|a=des:qos mandatory e2e sendrecv|a=conf:qos e2e recv|", sdp.Unmet,
		},
		"unknown but optional": {"a=des:sec optional e2e sendrecv", "", sdp.Unconditional},
		"unknown":              {"a=des:sec mandatory e2e sendrecv", "", sdp.Unmeetable},
		"truncated":            {"a=des:qos|a=curr:|a=des:qos mandatory", "", sdp.Unconditional},
	} {
		offer := withMedia(append([]string{audio}, strings.Split(test.offered, "|")...)...)
		if got := offer.PreconditionsAt(0); got != test.state {
			t.Errorf("%s: the state is %d, want %d", name, got, test.state)
		}
		if got := offer.WithResourcesReserved().PreconditionsAt(0); got == sdp.Unmet {
			t.Errorf("%s: still pending when made ready", name)
		}
		// They must follow any b= line, and stay in their own section.
		const video = "m=video 0 RTP/AVP 31"
		want := withMedia(audio, "b=AS:80", strings.ReplaceAll(test.answered, "|", "\r\n")+video)
		if got := sdp.AnswerPreconditions(offer, withMedia(audio, "b=AS:80", video), 0); !got.Equal(want) {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got.Bytes(), want.Bytes())
		}
	}
}

func TestARefusedStreamIsNotWaitedFor(t *testing.T) {
	for port, want := range map[string]bool{"0": false, "4002": true} {
		offer := withMedia("m=audio 4000 RTP/AVP 0", "m=video "+port+" RTP/AVP 31", "a=curr:qos local none", "a=des:qos mandatory local sendrecv")
		if got := offer.HasUnmetPreconditions(); got != want || offer.WithResourcesReserved().HasUnmetPreconditions() {
			t.Errorf("video on port %s: waiting is %v, want %v until it is made ready", port, got, want)
		}
	}
}
