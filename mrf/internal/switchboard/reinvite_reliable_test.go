package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var supports100rel = with("Supported: 100rel")

// qosLines are the status of a stream whose sender has, or lacks, its resources.
func qosLines(local, remote string) []string {
	return []string{"a=curr:qos local " + local, "a=curr:qos remote " + remote, "a=des:qos mandatory local sendrecv", "a=des:qos mandatory remote sendrecv"}
}

// answerEarly accepts the video in a reliable 183, and returns that as the near party got it.
func (c conversation) answerEarly(reinvite *siptest.Request, crossed *siptest.Message) *siptest.Message {
	c.T.Helper()
	crossed.Reliably(183, c.far.video()).Expect("PRACK").WantIn("RAck", crossed.ID.CSeq.String()).Respond(200)
	return reinvite.Expect(183).WantIn("Require", "100rel").WantSDP(c.far.address(), videoLine)
}

func (c conversation) update(from, to talker, offer, answer []string) {
	c.T.Helper()
	update := from.Send("UPDATE", from.video(offer...))
	to.Expect("UPDATE").WantSDP(offer...).Respond(200, to.video(answer...))
	update.Expect(200).WantSDP(answer...)
}

func (c conversation) finish(reinvite *siptest.Request, crossed *siptest.Message, options ...siptest.Option) {
	c.T.Helper()
	crossed.Respond(200, options...).Expect("ACK").WantNoBody()
	reinvite.Expect(200).WantNoBody().Ack()
}

// RFC 3312 section 13.1.
func TestAVideoUpgradeWithPreconditions(t *testing.T) {
	t.Parallel()
	for _, header := range []string{"Supported", "Require"} {
		for _, repeats := range []bool{false, true} {
			inBothDirections(t, fmt.Sprint(header, ", SDP in the 200 ", repeats), func(c conversation) {
				reinvite, crossed := c.offerVideo(c.near.video(qosLines("none", "none")...), with(header+": 100rel, precondition"))
				crossed.WantIn("Supported", "100rel").WantIn(header, "precondition")
				answer := c.far.video(qosLines("none", "none")...)
				crossed.Reliably(183, answer, with("Require: 100rel, precondition")).Expect("PRACK").Respond(200)
				reinvite.Expect(183).Want("Require: 100rel, precondition").WantSDP(qosLines("none", "none")...).Pracked()
				c.update(c.near, c.far, qosLines("sendrecv", "none"), qosLines("none", "sendrecv"))
				c.update(c.far, c.near, qosLines("sendrecv", "sendrecv"), qosLines("sendrecv", "sendrecv"))
				crossed.Reliably(180).Expect("PRACK").Respond(200)
				reinvite.Expect(180).WantNoBody().Pracked()
				if c.Sleep(time.Minute); !repeats {
					answer = with()
				}
				c.finish(reinvite, crossed, answer)
				c.hangUp()
			})
		}
	}
}

func TestAnOfferInThePrackOfAReinvite(t *testing.T) {
	t.Parallel()
	start := func(c conversation) (reinvite, prack *siptest.Request, crossed, update *siptest.Message) {
		reinvite, crossed = c.offerVideo(c.near.video(qosLines("none", "none")...), supports100rel)
		ours := crossed.Reliably(183, c.far.video(qosLines("none", "none")...)).Expect("PRACK")
		prack = reinvite.Expect(183).Prack(c.near.video(qosLines("sendrecv", "none")...))
		c.wantQuiet() // an UPDATE could overtake our PRACK
		ours.Respond(200)
		return reinvite, prack, crossed, c.far.Expect("UPDATE").WantSDP("a=curr:qos local sendrecv")
	}
	inBothDirections(t, "crosses in an UPDATE", func(c conversation) {
		reinvite, prack, crossed, update := start(c)
		update.Respond(200, c.far.video(qosLines("sendrecv", "sendrecv")...))
		prack.Expect(200).WantSDP(qosLines("sendrecv", "sendrecv")...)
		c.finish(reinvite, crossed)
		c.hangUp()
	})
	inBothDirections(t, "survives glare", func(c conversation) {
		reinvite, prack, crossed, update := start(c)
		update.Respond(491)
		prack.Expect(200).WantSDP(videoLine)
		c.far.Expect("UPDATE").WantSDP("a=curr:qos local sendrecv").Respond(200, c.far.video(qosLines("none", "sendrecv")...))
		c.finish(reinvite, crossed)
		c.hangUp()
	})
}

func TestWhatFollowsAReliableAnswerWaitsForItsPrack(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "an UPDATE", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		progress := c.answerEarly(reinvite, crossed)
		update := c.far.Send("UPDATE", c.far.video("a=sendonly"))
		c.wantQuiet()
		progress.Pracked().Expect("UPDATE").WantSDP("a=sendonly").Respond(200, c.near.video("a=recvonly"))
		update.Expect(200).WantSDP("a=recvonly")
		c.finish(reinvite, crossed)
		c.hangUp()
	})
	inBothDirections(t, "the 2xx, and the next re-INVITE", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		progress := c.answerEarly(reinvite, crossed)
		crossed.Respond(200).Expect("ACK")
		next := c.far.Send("INVITE", c.far.video("a=sendonly"))
		c.wantQuiet()
		progress.Pracked()
		reinvite.Expect(200).WantNoBody().Ack().Expect("INVITE").Respond(200, c.near.video("a=recvonly")).Expect("ACK")
		next.Expect(200).WantSDP("a=recvonly").Ack()
		c.hangUp()
	})
	inBothDirections(t, "which never comes", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		c.answerEarly(reinvite, crossed)
		crossed.Respond(200).Expect("ACK")
		c.Sleep(siptest.Timeout)
		reinvite.Expect(504)
		c.restoreFar()
		c.wantOldSession()
	})
}

func TestAReinviteWithNoOfferAndProvisionalResponses(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "the offer in a 183", func(c conversation) {
		reinvite := c.near.Send("INVITE", supports100rel)
		crossed := c.far.Expect("INVITE").WantNoBody()
		crossed.Respond(180, c.far.video())
		reinvite.Expect(180).WantNo("RSeq").WantNoBody()
		crossed.Reliably(183, c.far.video())
		progress := reinvite.Expect(183).WantSDP(c.far.address(), videoLine)
		c.wantQuiet()
		progress.Pracked(c.near.video())
		c.far.Expect("PRACK").WantSDP(c.near.address(), videoLine).Respond(200)
		c.finish(reinvite, crossed, c.far.video())
		c.hangUp()
	})
	inBothDirections(t, "cancelled before the answer", func(c conversation) {
		reinvite := c.near.Send("INVITE", supports100rel)
		crossed := c.far.Expect("INVITE")
		crossed.Reliably(183, c.far.video())
		progress := reinvite.Expect(183)
		c.cancel(reinvite)
		progress.Pracked(c.near.video())
		c.far.Expect("PRACK").WantSDP(refusedVideo).Respond(200)
		c.obeyCancel(crossed)
		c.wantOldSession()
	})
	inBothDirections(t, "refused before the answer", func(c conversation) {
		reinvite := c.near.Send("INVITE", supports100rel)
		crossed := c.far.Expect("INVITE")
		crossed.Reliably(183, c.far.video())
		reinvite.Expect(183)
		crossed.Respond(603).Expect("ACK")
		reinvite.Expect(603)
		c.wantOldSession()
	})
	inBothDirections(t, "from a party without 100rel", func(c conversation) {
		reinvite := c.near.Send("INVITE")
		crossed := c.far.Expect("INVITE")
		crossed.Reliably(183, c.far.peer.SDP()).Expect("PRACK").WantSDP(c.near.address()).Respond(200)
		reinvite.Expect(183).WantNoBody()
		crossed.Respond(200).Expect("ACK").WantNoBody()
		reinvite.Expect(200).WantSDP(c.far.address()).Ack(c.near.peer.SDPAt(nextPort(c.near.peer.RTP)))
		c.far.Expect("INVITE").WantSDP("m=audio 4002 ").Respond(200, c.far.peer.SDP()).Expect("ACK")
		c.hangUp()
	})
}

func TestAReinviteWith100relOnOneLeg(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "the sender's", func(c conversation) {
		reinvite, crossed := c.offerVideo(with("Require: 100rel"))
		crossed.WantNo("Require").Respond(183, c.far.video())
		reinvite.Expect(183).Want("Require: 100rel").WantSDP(videoLine).Pracked()
		c.near.Send("UPDATE", c.near.video("a=sendonly")).Expect(491)
		c.finish(reinvite, crossed, c.far.video())
		c.hangUp()
	})
	inBothDirections(t, "the receiver's", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Want("Supported: timer").Reliably(183, c.far.video()).Expect("PRACK").Respond(200)
		progress := reinvite.Expect(183).WantNo("RSeq").WantSDP(videoLine)
		crossed.Respond(200).Expect("ACK")
		reinvite.Expect(200).WantSDP("o="+progress.SDPLine("o="), videoLine).Ack()
		c.hangUp()
	})
	inBothDirections(t, "neither, and no SDP in the 200", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(183, c.far.video())
		reinvite.Expect(183)
		crossed.Respond(200).Expect("ACK")
		reinvite.Expect(200).WantSDP(videoLine).Ack()
		c.hangUp()
	})
}

// RFC 3261 section 14.1, RFC 6337 section 3.4.
func TestAFailureAfterTheEarlyAnswerUndoesIt(t *testing.T) {
	t.Parallel()
	start := func(c conversation) (*siptest.Request, *siptest.Message) {
		reinvite, crossed := c.offerVideo(supports100rel)
		c.answerEarly(reinvite, crossed).Pracked()
		c.update(c.near, c.far, []string{"a=sendonly"}, []string{"a=recvonly"})
		return reinvite, crossed
	}
	for _, status := range []sipmsg.Status{480, 580, 603} {
		inBothDirections(t, fmt.Sprint(status), func(c conversation) {
			reinvite, crossed := start(c)
			crossed.Respond(status).Expect("ACK")
			reinvite.Expect(status)
			c.wantOldSession()
		})
	}
	inBothDirections(t, "CANCEL", func(c conversation) {
		reinvite, crossed := start(c)
		c.cancel(reinvite)
		c.far.Send("UPDATE", c.far.video()).Expect(491)
		c.obeyCancel(crossed)
		c.wantOldSession()
	})
	inBothDirections(t, "CANCEL that gets 200", func(c conversation) { // RFC 6141 section 3.8
		reinvite, crossed := start(c)
		c.cancel(reinvite)
		c.far.Expect("CANCEL").Respond(200)
		crossed.Respond(200).Expect("ACK")
		c.restoreFar()
		c.wantOldSession()
	})
	inBothDirections(t, "across an UPDATE", func(c conversation) {
		reinvite, crossed := start(c)
		update := c.near.Send("UPDATE", c.near.video())
		late := c.far.Expect("UPDATE")
		crossed.Respond(603).Expect("ACK")
		update.Expect(491)
		reinvite.Expect(603)
		late.Respond(200, c.far.video())
		c.restoreFar()
		c.wantOldSession()
	})
}

func TestGlareWhileAReinviteIsPending(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "before and after its answer", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		c.far.Send("UPDATE", c.far.video()).Expect(491)
		c.near.Send("UPDATE", c.near.video()).Expect(500)
		c.answerEarly(reinvite, crossed).Pracked()
		c.far.Send("INVITE", c.far.video()).Expect(491)
		c.near.Send("INVITE", c.near.video()).Expect(500).WantIn("Retry-After", "")
		update := c.near.Send("UPDATE", c.near.video("a=sendonly"))
		crossing := c.far.Expect("UPDATE")
		c.far.Send("UPDATE", c.far.video("a=sendonly")).Expect(491)
		crossing.Respond(491)
		update.Expect(491)
		c.finish(reinvite, crossed)
		c.hangUp()
	})
}

func TestALaterSDPInAReinvitesResponsesIsFollowed(t *testing.T) {
	t.Parallel()
	moved := func(t talker) siptest.Option {
		return t.peer.SDP("m=audio 4002 RTP/AVP 0 101", "a=rtpmap:101 telephone-event/8000", videoLine)
	}
	inBothDirections(t, "in the 2xx", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		c.answerEarly(reinvite, crossed).Pracked()
		c.finish(reinvite, crossed, moved(c.far))
		c.near.Expect("INVITE").WantSDP("m=audio 4002 ", videoLine).Respond(200, c.near.video()).Expect("ACK")
		c.hangUp()
	})
	inBothDirections(t, "in a 180", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		c.answerEarly(reinvite, crossed).Pracked()
		crossed.Respond(180, moved(c.far))
		reinvite.Expect(180).WantNoBody().Pracked().Expect("UPDATE").WantSDP("m=audio 4002 ").Respond(200, c.near.video())
		c.finish(reinvite, crossed, moved(c.far))
		c.hangUp()
	})
	inBothDirections(t, "but not back after an UPDATE", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel)
		c.answerEarly(reinvite, crossed).Pracked()
		update := c.far.Send("UPDATE", moved(c.far))
		c.near.Expect("UPDATE").Respond(200, c.near.video())
		update.Expect(200)
		c.finish(reinvite, crossed, c.far.video())
		c.hangUp()
	})
}

func TestAReliableResponseToAReinviteRefreshesTheTarget(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "on both legs", func(c conversation) {
		reinvite, crossed := c.offerVideo(supports100rel, with("Contact: <"+c.near.peer.URI("moved")+">"))
		prack := crossed.Reliably(183, c.far.video(), with("Contact: <"+c.far.peer.URI("moved")+">")).Expect("PRACK")
		prack.Respond(200)
		reinvite.Expect(183).Pracked()
		info := c.far.Send("INFO")
		passedOn := c.near.Expect("INFO")
		passedOn.Respond(200)
		info.Expect(200)
		if prack.URI != c.far.peer.URI("moved") || passedOn.URI != c.near.peer.URI("moved") {
			c.T.Errorf("the PRACK is for %s, and the INFO for %s", prack.URI, passedOn.URI)
		}
		c.finish(reinvite, crossed)
		c.hangUp()
	})
}

func TestAReinviteRightBehindThe200WaitsForTheCallersAck(t *testing.T) {
	t.Parallel()
	trunkRun(t, "video", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB)
		callee := talker{s.hop.Expect("INVITE").Respond(200, s.hop.SDP()).Expect("ACK").Dialog, s.hop}
		reinvite := callee.Send("INVITE", callee.video())
		s.hop.WantNothing()
		caller := talker{invite.Expect(200).Ack(), s.alice}
		caller.Expect("INVITE").WantSDP(videoLine).Respond(200, caller.video()).Expect("ACK")
		reinvite.Expect(200).WantSDP(videoLine).Ack().HangUp()
		caller.Expect("BYE").Respond(200)
	})
}

func TestOurServicesTakeAReinviteThatRequires100rel(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		moved := nextPort(s.alice.RTP)
		s.Sleep(time.Second)
		ok.Dialog.Send("INVITE", s.alice.SDPAt(moved), with("Require: 100rel")).Expect(200).WantSDP().WantNo("RSeq").Ack()
		s.Sleep(time.Second)
		ok.Dialog.Send("INVITE", with("Require: 100rel")).Expect(200).WantSDP().Ack(s.alice.SDPAt(moved))
		ok.Dialog.HangUp()
		if len(s.Media.Packets(moved)) == 0 {
			s.T.Error("the audio did not move")
		}
	})
}
