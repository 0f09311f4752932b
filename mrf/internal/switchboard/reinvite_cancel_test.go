package switchboard_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	videoLine    = "m=video 5000 RTP/AVP 31"
	refusedVideo = "m=video 0 "
)

func (t talker) address() string { return "c=IN IP4 " + t.peer.RTP.Addr().String() }

// video is the party's SDP with a video stream, which the lines describe.
func (t talker) video(lines ...string) siptest.Option {
	return t.peer.SDP(append([]string{"m=audio PORT RTP/AVP 0 101", "a=rtpmap:101 telephone-event/8000", videoLine}, lines...)...)
}

// offerVideo returns the near party's re-INVITE as it sent it, and as the far party got it.
func (c conversation) offerVideo(options ...siptest.Option) (*siptest.Request, *siptest.Message) {
	c.T.Helper()
	reinvite := c.near.Send("INVITE", append([]siptest.Option{c.near.video()}, options...)...)
	return reinvite, c.far.Expect("INVITE").WantSDP(c.near.address(), videoLine)
}

func (c conversation) cancel(reinvite *siptest.Request, options ...siptest.Option) {
	c.T.Helper()
	reinvite.Cancel(options...).Expect(200)
	reinvite.Expect(487)
}

func (c conversation) obeyCancel(crossed *siptest.Message) *siptest.Message {
	c.T.Helper()
	cancel := c.far.Expect("CANCEL")
	cancel.Respond(200)
	crossed.Respond(487).Expect("ACK")
	return cancel
}

// wantOldSession reads our side of each dialog from the session refreshes, and hangs up.
func (c conversation) wantOldSession() {
	c.T.Helper()
	c.Sleep(2 * siptest.Timeout)
	c.wantQuiet()
	for _, pair := range [][2]talker{{c.near, c.far}, {c.far, c.near}} {
		update := pair[0].Send("UPDATE", with("Supported: timer", "Session-Expires: 90;refresher=uas"), noUpdate)
		pair[1].Expect("UPDATE").Respond(500)
		update.Expect(200)
		c.Sleep(45 * time.Second)
		refresh := pair[0].Expect("INVITE").WantSDP(pair[1].address(), "m=audio 4000 ")
		if video := refresh.SDPLine("m=video "); video != "" && video[0] != '0' {
			c.T.Errorf("the session still has video:\n%s", refresh.SDP())
		}
		refresh.Respond(200, pair[0].peer.SDP()).Expect("ACK")
	}
	c.hangUp()
}

// restoreFar is the re-INVITE that takes back from the far party the video that it accepted.
func (c conversation) restoreFar() {
	c.T.Helper()
	c.far.Expect("INVITE").WantSDP(c.near.address(), refusedVideo).
		Respond(200, c.far.peer.SDP("m=audio PORT RTP/AVP 0 101", "a=rtpmap:101 telephone-event/8000", "m=video 0 RTP/AVP 31")).Expect("ACK")
}

func TestTheCancelOfAReinviteCrosses(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "while it rings", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(180, with(crossingUnknown))
		reinvite.Expect(180).Want(crossingUnknown).WantNo("RSeq")
		c.cancel(reinvite, with("Reason: Q.850;cause=31"))
		c.obeyCancel(crossed).Want("Reason: Q.850;cause=31")
		c.wantOldSession()
	})
	inBothDirections(t, "after the first 1xx", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		c.cancel(reinvite)
		c.wantQuiet()
		crossed.Respond(100)
		c.obeyCancel(crossed)
		c.wantOldSession()
	})
	inBothDirections(t, "to a party that sends no 487", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(100)
		c.cancel(reinvite)
		c.far.Expect("CANCEL").Respond(200)
		c.Sleep(siptest.Timeout)
		c.far.Expect("OPTIONS").Respond(200)
		c.wantOldSession()
	})
	inBothDirections(t, "to a party that has gone", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(100)
		c.cancel(reinvite)
		c.far.Expect("CANCEL")
		c.Sleep(siptest.Timeout)
		c.far.Expect("OPTIONS").Respond(481)
		c.wantPeerGone()
	})
	inBothDirections(t, "and the next re-INVITE waits for the 487", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(100)
		c.cancel(reinvite)
		hold := c.near.Send("INVITE", c.near.peer.SDP("a=sendonly"))
		c.Sleep(time.Second)
		c.obeyCancel(crossed)
		c.far.Expect("INVITE").WantSDP("a=sendonly").Respond(200, c.far.peer.SDP("a=recvonly")).Expect("ACK")
		hold.Expect(200).WantSDP("a=recvonly").Ack()
		c.hangUp()
	})
}

func TestACancelThatCrossesThe2xxLeavesBothEndsWithTheOldSession(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "on the far leg", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(100)
		c.cancel(reinvite)
		c.far.Expect("CANCEL").Respond(200)
		crossed.Respond(200, c.far.video()).Expect("ACK")
		c.restoreFar()
		c.wantOldSession()
	})
	inBothDirections(t, "with no 1xx", func(c conversation) {
		reinvite := c.near.Send("INVITE", c.near.peer.SDP("a=sendonly"))
		crossed := c.far.Expect("INVITE")
		c.cancel(reinvite)
		crossed.Respond(200, c.far.peer.SDP("a=recvonly")).Expect("ACK")
		resume := c.far.Expect("INVITE").WantSDP(c.near.address())
		if strings.Contains(resume.SDP(), "a=sendonly") || resume.SDPLine("o=") == crossed.SDPLine("o=") {
			c.T.Errorf("the hold is not taken back:\n%s", resume.SDP())
		}
		resume.Respond(200, c.far.peer.SDP()).Expect("ACK")
		c.wantOldSession()
	})
	inBothDirections(t, "that has an offer", func(c conversation) {
		reinvite := c.near.Send("INVITE")
		crossed := c.far.Expect("INVITE")
		c.cancel(reinvite)
		crossed.Respond(200, c.far.video()).Expect("ACK").WantSDP(c.near.address(), refusedVideo)
		c.wantOldSession()
	})
}

func TestACancelAfterOur2xxChangesNothing(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "video", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(200, c.far.video()).Expect("ACK")
		ok := reinvite.Expect(200).WantSDP(videoLine)
		reinvite.Cancel().Expect(200)
		ok.Ack()
		c.hangUp()
	})
}

func TestAReinviteMayRingForThreeMinutes(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "answered", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(180)
		reinvite.Expect(180)
		c.Sleep(179 * time.Second)
		crossed.Respond(200, c.far.video()).Expect("ACK")
		reinvite.Expect(200).WantSDP(c.far.address(), videoLine).Ack()
		c.hangUp()
	})
	for expires, limit := range map[string]time.Duration{"": 3 * time.Minute, "40": 40 * time.Second, "3600": 3 * time.Minute} {
		inBothDirections(t, "Expires "+expires, func(c conversation) {
			reinvite, crossed := c.offerVideo(with("Expires: " + expires))
			crossed.Respond(100)
			c.Sleep(limit - time.Second)
			c.wantQuiet()
			c.Sleep(time.Second)
			reinvite.Expect(487)
			c.obeyCancel(crossed)
			c.wantOldSession()
		})
	}
}

func TestSessionTimersGoOnWhileAReinviteRings(t *testing.T) {
	t.Parallel()
	// shorten gives the near party's leg an interval of 90 s.
	shorten := func(c conversation, refresher string) siptest.Option {
		terms := with("Supported: timer", "Session-Expires: 90;refresher="+refresher)
		update := c.near.Send("UPDATE", terms)
		c.far.Expect("UPDATE").Respond(200)
		update.Expect(200)
		return terms
	}
	answer := func(c conversation, reinvite *siptest.Request, crossed *siptest.Message) {
		crossed.Respond(200, c.far.video()).Expect("ACK")
		reinvite.Expect(200).Ack()
		c.hangUp()
	}
	inBothDirections(t, "we refresh", func(c conversation) {
		reinvite, crossed := c.offerVideo(shorten(c, "uas"))
		crossed.Respond(100)
		for range 3 {
			c.Sleep(45 * time.Second)
			c.near.Expect("UPDATE").WantNoBody().Respond(200, with("Session-Expires: 90;refresher=uac"))
		}
		answer(c, reinvite, crossed)
	})
	inBothDirections(t, "the party refreshes", func(c conversation) {
		terms := shorten(c, "uac")
		reinvite, crossed := c.offerVideo(terms)
		crossed.Respond(100)
		c.Sleep(45 * time.Second)
		c.near.Send("UPDATE", terms).Expect(200)
		answer(c, reinvite, crossed)
	})
	inBothDirections(t, "the party cannot refresh", func(c conversation) {
		reinvite, crossed := c.offerVideo(shorten(c, "uac"))
		crossed.Respond(100)
		c.Sleep(170 * time.Second)
		answer(c, reinvite, crossed)
	})
}

func TestAByeEndsAPendingReinvite(t *testing.T) {
	t.Parallel()
	for name, final := range map[string]func(conversation, *siptest.Message){
		"487":  func(_ conversation, crossed *siptest.Message) { crossed.Respond(487) },
		"200":  func(c conversation, crossed *siptest.Message) { crossed.Respond(200, c.far.video()) },
		"none": nil,
	} {
		for _, ender := range []string{"sender", "receiver"} {
			inBothDirections(t, "by its "+ender+" with "+name, func(c conversation) {
				reinvite, crossed := c.offerVideo(supports100rel)
				c.answerEarly(reinvite, crossed).Pracked()
				from, to := c.near, c.far
				if ender == "receiver" {
					from, to = to, from
				}
				from.HangUp()
				reinvite.Expect(487)
				if to.Expect("BYE").Respond(200); final != nil {
					final(c, crossed)
					c.far.Expect("ACK")
				}
			})
		}
	}
}
