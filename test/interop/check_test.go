package interop

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// check asserts what holds for every call that gets media.
func (c *call) check(t *testing.T, ladder rig.Ladder, packets rtptest.Packets) {
	t.Helper()
	first := ladder.First(t, fmt.Sprint(cmp.Or(c.Progress, 200), " INVITE"))
	c.checkResponses(t, ladder, first)

	offered := c.Media(0, "")
	if !c.LateOffer {
		wantLines(t, first,
			fmt.Sprintf("m=audio %d RTP/AVP %d %d", first.Media().Port(), offered.PayloadType, offered.Events),
			fmt.Sprintf("a=rtpmap:%d telephone-event/8000", offered.Events),
			fmt.Sprintf("a=ptime:%d", offered.PacketTime))
	}
	if port := first.Media().Port(); port < c.server.FirstRTP || port > c.server.LastRTP || port%2 != 0 {
		t.Errorf("RTP port %d, want an even one in the configured range", port)
	}
	packets.CheckStream(t, first.Media())
	for i, p := range packets {
		if int(p.PayloadType) != offered.PayloadType || len(p.Payload) != 8*offered.PacketTime {
			t.Fatalf("packet %d has %d bytes of payload type %d", i, len(p.Payload), p.PayloadType)
		}
	}
	if got, want := c.ended(t, ladder)["reason"], cmp.Or(c.Reason, usualReason[c.Scenario]); got != want {
		t.Errorf("the log gives the reason %q, want %q", got, want)
	}
}

var usualReason = map[string]string{
	"announcement": "completed", "late-ack": "completed", "early-final": "completed",
	"early-cancel": "cancelled", "guidance": "cancelled",
	"hang-up": "caller_hung_up", "early-bye": "caller_hung_up", "refresh": "caller_hung_up", "hold": "caller_hung_up",
}

// checkResponses looks at the responses to the initial INVITE, of which first
// made the dialog.
func (c *call) checkResponses(t *testing.T, ladder rig.Ladder, first rig.Message) {
	t.Helper()
	wantHeader(t, first, "Record-Route", ladder[0].Header("Record-Route"))
	wantHeader(t, first, "Content-Type", "application/sdp")
	for _, m := range ladder {
		if m.Sent || m.Header("CSeq") != "1 INVITE" || m.Name() == "100 INVITE" {
			continue
		}
		wantHeader(t, m, "To", first.Header("To"))
		wantHeader(t, m, "P-Charging-Vector", ladder[0].Header("P-Charging-Vector")+";term-ioi=example2.ne.jp")
		switch {
		case !strings.HasPrefix(m.Name(), "18"):
			wantHeader(t, m, "P-Early-Media", "")
		case c.Unreliable:
			wantHeader(t, m, "P-Early-Media", c.earlyMedia())
			wantHeader(t, m, "Require", "")
			wantHeader(t, m, "RSeq", "")
		default:
			wantHeader(t, m, "P-Early-Media", c.earlyMedia())
			wantHeader(t, m, "Require", "100rel")
		}
	}
}

func (c *call) earlyMedia() string {
	if c.Direction == "recvonly" {
		return "sendonly"
	}
	return "sendrecv"
}

// ended returns the fields of the call's one line in the log.
func (c *call) ended(t *testing.T, ladder rig.Ladder) map[string]string {
	t.Helper()
	lines := c.server.EndedCalls(1)
	if id := ladder[0].Header("Call-ID"); len(lines) != 1 || lines[0]["call_id"] != id {
		t.Fatalf("the log has %v, want one end of call %s", lines, id)
	}
	return lines[0]
}

func wantHeader(t *testing.T, m rig.Message, name, want string) {
	t.Helper()
	if got := m.Header(name); got != want {
		t.Errorf("%s: %s is %q, want %q", m.Name(), name, got, want)
	}
}

func wantLines(t *testing.T, m rig.Message, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(m.Body(), "\n"+line+"\r\n") {
			t.Errorf("%s has no line %q in\n%s", m.Name(), line, m.Body())
		}
	}
}

// sound is a segment that a test expects.
type sound struct {
	kind              audiotest.Kind
	hz                float64
	shortest, longest time.Duration
}

func tone(hz float64) sound { return sound{kind: audiotest.Tone, hz: hz} }

var (
	speech  = sound{kind: audiotest.Speech}
	silence = sound{kind: audiotest.Silence}
	notice  = tone(noticeHz).lasting(noticeLength)
)

func (s sound) lasting(d time.Duration) sound {
	const edges = 120 * ms
	s.shortest, s.longest = d-edges, d+edges
	return s
}

func (s sound) atLeast(d time.Duration) sound {
	s.shortest, s.longest = d, time.Hour
	return s
}

func (s sound) String() string {
	return fmt.Sprintf("%s (%v Hz) for %v to %v", s.kind, s.hz, s.shortest, s.longest)
}

func (s sound) matches(got audiotest.Segment) bool {
	return got.Kind == s.kind && (s.kind != audiotest.Tone || got.IsTone(s.hz)) &&
		got.Length >= s.shortest && got.Length <= s.longest
}

// wantAudio asserts on all of clip but the silence at its end.
func wantAudio(t *testing.T, clip audiotest.Clip, want ...sound) {
	t.Helper()
	got := clip.Segments()
	if n := len(got) - 1; n >= 0 && got[n].Kind == audiotest.Silence {
		got = got[:n]
	}
	wantSegments(t, got, want...)
}

// wantAudioStart asserts on the start of clip, for calls that end at no exact time.
func wantAudioStart(t *testing.T, clip audiotest.Clip, want ...sound) {
	t.Helper()
	got := clip.Segments()
	wantSegments(t, got[:min(len(got), len(want))], want...)
}

func wantSegments(t *testing.T, got []audiotest.Segment, want ...sound) {
	t.Helper()
	if !slices.EqualFunc(want, got, sound.matches) {
		t.Errorf("heard %v, want %v", got, want)
	}
}

// wantNoGap asserts that the RTP clock ran on with the audio. It lets long gaps pass
// as far as the pacer was held up, since that is how the server gets over a stall.
func (c *call) wantNoGap(t *testing.T, packets rtptest.Packets) {
	t.Helper()
	const stall = 240 * ms
	late := time.Duration(c.server.Metric("mrf_rtp_pacer_lateness_seconds_sum") * float64(time.Second))
	var lost time.Duration
	for _, gap := range packets.Gaps() {
		if lost += gap; gap < stall || lost > late {
			t.Fatalf("the audio has gaps of %v, and the pacer was %v late in all", packets.Gaps(), late)
		}
	}
}
