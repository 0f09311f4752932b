package interop

import (
	"bytes"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestPreconditionsHoldThePromptAtItsFirstSample(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{
		"answered": {Service: "annc;play=notice", Final: 200},
		"early":    {Service: "annc;play=notice;early=yes", Final: 480},
	}, func(t *testing.T, c *call) {
		plain := call{Scenario: "announcement", Service: "annc;play=notice"}
		plain.dial(t)
		c.Scenario, c.Listen = "precondition", 600*ms
		c.dial(t)
		ladder := c.sipp.Ladder()
		c.sink.AwaitGoodbye(0)
		packets := c.sink.Packets()

		progress := ladder.First(t, "183 INVITE")
		wantHeader(t, progress, "Require", "100rel,precondition")
		wantLines(t, progress, "a=curr:qos remote none", "a=des:qos mandatory remote sendrecv", "a=conf:qos remote sendrecv")
		wantLines(t, ladder.First(t, "200 UPDATE"), "a=curr:qos remote sendrecv")
		packets.CheckStream(t, progress.Media())
		wantAudio(t, packets.Audio(), notice)
		// SIPp logs a message after it has sent it, so the time is counted from before its pause.
		if after := packets[0].At.Sub(progress.At); after < c.Listen-50*ms {
			t.Errorf("audio began %v after the 183, before the UPDATE", after)
		}
		_, whole := plain.finish(t)
		if len(packets) != len(whole) || !bytes.Equal(packets[0].Payload, whole[0].Payload) {
			t.Errorf("got %d packets that begin % x, want %d that begin % x", len(packets), packets[0].Payload, len(whole), whole[0].Payload)
		}
	})
}

func TestABearerThatNeverComesGets580(t *testing.T) {
	t.Parallel()
	c := call{Scenario: "precondition", Service: "rbt", Final: 580, server: serve(t, rig.IPv4, "calls:\n  max_precondition: 1s\n")}
	c.dial(t)
	ladder := c.sipp.Ladder()
	refusal := ladder.First(t, "580 INVITE")
	wantLines(t, refusal, "a=des:qos failure remote sendrecv")
	if !strings.Contains(refusal.Body(), "m=audio 0 ") || c.ended(t, ladder)["reason"] != "no_bearer" {
		t.Errorf("the call ended with %v and\n%s", c.ended(t, ladder), refusal.Body())
	}
	if rtp, rtcp := len(c.sink.Packets()), len(c.sink.Reports()); rtp+rtcp > 0 {
		t.Errorf("%d RTP and %d RTCP packets came, want none", rtp, rtcp)
	}
}
