package interop

import (
	"strconv"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

var ring = tone(ringbackHz).lasting(time.Second)

func TestRingbackTone(t *testing.T) {
	t.Parallel()
	c := call{Scenario: "early-cancel", Service: "rbt", Routed: true, Progress: 180, Listen: 3500 * ms}
	_, packets := c.run(t)
	wantAudioStart(t, packets.Audio(), ring, silence.lasting(2*time.Second), tone(ringbackHz).atLeast(200*ms))
	c.wantNoGap(t, packets)
}

func TestRingbackMusic(t *testing.T) {
	t.Parallel()
	const music = "rbt;play=music"
	each(t, map[string]*call{
		"CANCEL":         {Scenario: "early-cancel", Service: music, Progress: 180, TCP: true, IPv6: true},
		"BYE":            {Scenario: "early-bye", Service: music, Progress: 180},
		"183 on request": {Scenario: "early-cancel", Service: music + ";status=183", Progress: 183},
		"no 100rel":      {Scenario: "early-bye", Service: music, Progress: 180, Unreliable: true},
	}, func(t *testing.T, c *call) {
		c.Listen = 1500 * ms
		_, packets := c.run(t)
		heard := packets.Audio()
		wantAudio(t, heard, tone(musicHz).atLeast(2*musicLength))
		// A click or padding at the loop point would spread the power.
		if share := heard.Slice(musicLength-50*ms, musicLength+50*ms).Share(musicHz, 50); share < 0.999 {
			t.Errorf("around the loop point, only %.4f of the power is the music's", share)
		}
	})
}

func TestGuidanceThenRingback(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{
		"UDP":       {Routed: true},
		"TCP":       {TCP: true},
		"IPv6":      {IPv6: true},
		"no 100rel": {Unreliable: true},
	}, func(t *testing.T, c *call) {
		c.Scenario, c.Service, c.Progress, c.Listen = "guidance", "rbt;guidance=notice", 183, noticeLength+1500*ms
		ladder, packets := c.run(t)
		wantAudioStart(t, packets.Audio(), notice, ring)
		c.wantNoGap(t, packets)
		c.wantAfterAudio(t, ladder, "180 INVITE", noticeLength)

		// RFC 6337 §3.1.1: an answer is repeated, unchanged, until it is reliable.
		progress, ringing := ladder.First(t, "183 INVITE"), ladder.First(t, "180 INVITE")
		want := progress.Body()
		if !c.Unreliable {
			want = ""
			rseq, _ := strconv.Atoi(progress.Header("RSeq"))
			wantHeader(t, ringing, "RSeq", strconv.Itoa(rseq+1))
		}
		if ringing.Body() != want {
			t.Errorf("the 180 has the body %q, want %q", ringing.Body(), want)
		}
	})
}

func TestRingingEndsAtItsLimit(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{
		"final":           {Scenario: "early-final"},
		"crossing CANCEL": {Scenario: "crossing-cancel", Listen: time.Second},
	}, func(t *testing.T, c *call) {
		const limit = 2 * time.Second
		c.Service, c.Progress, c.Final, c.Reason = "rbt;play=music", 180, 480, "max_early"
		c.server = serve(t, rig.IPv4, "calls:\n  max_early: "+limit.String()+"\n")
		ladder, packets := c.run(t)
		wantAudio(t, packets.Audio(), tone(musicHz).atLeast(limit/2))
		c.wantAfterAudio(t, ladder, "480 INVITE", limit)
	})
}
