package interop

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestAnnouncement(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{
		"UDP":           {},
		"TCP":           {TCP: true},
		"IPv6":          {IPv6: true},
		"TCP and IPv6":  {TCP: true, IPv6: true},
		"PCMA at 30 ms": {PCMA: true, PacketTime: 30},
		"by Route":      {Routed: true},
	}, func(t *testing.T, c *call) {
		c.Scenario, c.Service = "announcement", "annc;play=notice"
		ladder, packets := c.run(t)
		wantAudio(t, packets.Audio(), notice)
		c.wantNoGap(t, packets)
		wantLines(t, ladder.First(t, "200 INVITE"), "a=sendrecv")
		wantHeader(t, ladder.First(t, "BYE"), "Route", ladder[0].Header("Record-Route"))
		c.wantAfterAudio(t, ladder, "BYE", noticeLength)
	})
}

// wantAfterAudio asserts that a message left time for the audio. A slow machine
// can only make it later.
func (c *call) wantAfterAudio(t *testing.T, ladder rig.Ladder, name string, audio time.Duration) {
	t.Helper()
	if after := ladder.First(t, name).At.Sub(c.sipp.Started); after < audio-100*ms {
		t.Errorf("%s came %v after the INVITE, but the audio takes %v", name, after, audio)
	}
}

func TestAnnouncementWaitsForACK(t *testing.T) {
	t.Parallel()
	c := call{Scenario: "late-ack", Service: "annc;play=notice", TCP: true, Listen: 700 * ms} // the 200 comes twice
	_, packets := c.run(t)
	wantAudio(t, packets.Audio(), notice)
	if after := packets[0].At.Sub(c.sipp.Started); after < c.Listen-50*ms {
		t.Errorf("audio began %v after the INVITE, before the ACK", after)
	}
}

func TestAnnouncementRepeatDelayAndDuration(t *testing.T) {
	t.Parallel()
	c := call{Scenario: "announcement", Service: "annc;play=notice;repeat=3;delay=500;duration=2600"}
	_, packets := c.run(t)
	wantAudio(t, packets.Audio(), notice, silence.lasting(500*ms), tone(noticeHz).lasting(600*ms))
}

func TestEarlyAnnouncement(t *testing.T) {
	t.Parallel()
	const early = "annc;play=notice;early=yes"
	each(t, map[string]*call{
		"default final": {Service: early, Final: 480},
		"chosen final":  {Service: early + ";final=404;q850=1", Final: 404, TCP: true},
		"no 100rel":     {Service: early, Final: 480, Unreliable: true},
		"recvonly":      {Service: early, Final: 480, Direction: "recvonly", IPv6: true},
		"offer in 183":  {Service: early, Final: 480, LateOffer: true, PCMA: true, Events: 101},
	}, func(t *testing.T, c *call) {
		c.Scenario, c.Progress = "early-final", 183
		ladder, packets := c.run(t)
		wantAudio(t, packets.Audio(), notice)
		wantLines(t, ladder.First(t, "183 INVITE"), "a="+c.earlyMedia())

		final, reason := strconv.Itoa(c.Final)+" INVITE", ""
		if strings.Contains(c.Service, "q850=1") {
			reason = "Q.850;cause=1"
		}
		wantHeader(t, ladder.First(t, final), "Reason", reason)
		c.wantAfterAudio(t, ladder, final, noticeLength)
	})
}

func TestEarlyAnnouncementCancelled(t *testing.T) {
	t.Parallel()
	c := call{Scenario: "early-cancel", Service: "annc;play=music;repeat=100;early=yes", Progress: 183, Listen: time.Second}
	_, packets := c.run(t)
	wantAudio(t, packets.Audio(), sound{kind: audiotest.Tone, hz: musicHz, shortest: c.Listen - 100*ms, longest: 10 * time.Second})
}

func TestChangedNumberRepeatsUntilCancelled(t *testing.T) {
	t.Parallel()
	c := call{
		Scenario: "early-cancel", Service: "annc;play=music;early=yes;repeat=forever;delay=300",
		Routed: true, Progress: 183, Listen: 2 * time.Second,
	}
	_, packets := c.run(t)
	play, pause := tone(musicHz).lasting(musicLength), silence.lasting(300*ms)
	wantAudioStart(t, packets.Audio(), play, pause, play, pause, play)
}

func TestAbsenceMessageSurvivesRefresh(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{"UDP": {}, "TCP": {TCP: true}}, func(t *testing.T, c *call) {
		c.Scenario, c.Service, c.Listen = "refresh", "annc;play=music;repeat=forever", 700*ms
		ladder, packets := c.run(t)
		wantAudio(t, packets.Audio(), tone(musicHz).atLeast(2*c.Listen))
		c.wantNoGap(t, packets)

		answers, update := ladder.All("200 INVITE"), ladder.First(t, "200 UPDATE")
		for _, m := range append(answers, update) {
			wantHeader(t, m, "Session-Expires", "300;refresher=uac")
			wantHeader(t, m, "Require", "timer")
		}
		if update.Body() != "" {
			t.Error("an UPDATE with no offer got a body")
		}
		if answers[1].Body() != answers[0].Body() {
			t.Errorf("a refresh changed the SDP from\n%s\nto\n%s", answers[0].Body(), answers[1].Body())
		}
	})
}

func TestHoldAnnouncement(t *testing.T) {
	t.Parallel()
	c := call{Scenario: "hold", Service: "annc;play=music;repeat=forever", Direction: "recvonly", Listen: time.Second}
	c.dial(t)
	ladder := c.sipp.Ladder()
	c.moved.AwaitGoodbye(len(c.sink.Packets()))
	before, after := c.sink.Packets(), c.moved.Packets()
	c.check(t, ladder, slices.Concat(before, after))

	// The music goes on from where it stopped, so only the clock shows the holds.
	wantAudio(t, before.Audio(), tone(musicHz).atLeast(2*c.Listen))
	wantAudio(t, after.Audio(), tone(musicHz).atLeast(c.Listen/3))
	if gaps := before.Gaps(); len(gaps) < 2 || slices.Min(gaps) < c.Listen/5 {
		t.Errorf("the audio has gaps of %v, want one for each of two holds", gaps)
	}

	// RFC 3264 §8: the version rises with each change, and the move is none of ours.
	answers := ladder.All("200 INVITE")
	origin := strings.Fields(strings.Split(answers[0].Body(), "\r\n")[1])
	version, _ := strconv.Atoi(origin[2])
	for i, direction := range []string{"sendonly", "recvonly", "sendrecv", "inactive", "sendrecv", "sendrecv"} {
		origin[2] = strconv.Itoa(version + min(i, 4))
		wantLines(t, answers[i], "a="+direction, strings.Join(origin, " "))
	}
}

func TestDigits(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{
		"answered": {Scenario: "hang-up", Service: "annc;play=music;repeat=forever", Events: 101},
		"early":    {Scenario: "early-cancel", Service: "rbt", Progress: 180, Events: 96},
		"IPv6":     {Scenario: "early-cancel", Service: "rbt", Progress: 180, Events: 120, IPv6: true},
	}, func(t *testing.T, c *call) {
		const keys = "110*#"
		c.busy.Store(true)
		c.dial(t)
		c.sink.Press(uint8(c.Events), keys)
		pressed := c.sink.Length()
		c.server.Await("time to read the keys", func() bool { return c.sink.Length() > pressed+time.Second })
		c.busy.Store(false)
		ladder, _ := c.finish(t)
		if got := c.ended(t, ladder)["digits"]; got != keys {
			t.Errorf("the log has digits %q, want %q", got, keys)
		}
	})
}
