package switchboard_test

import (
	"context"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func (r bareRelay) choose(answered config.DrainAnswered) {
	cfg := *r.server.Config
	cfg.Calls.DrainAnswered = answered
	r.server.Reconfigure(&cfg)
}

// drain does as a server does at SIGTERM, and returns at the end of calls.drain_timeout.
func (r bareRelay) drain(answered config.DrainAnswered) (isOver func() bool) {
	r.choose(answered)
	ctx, over := context.WithCancel(r.T.Context())
	go func() {
		defer over()
		limited, cancel := context.WithTimeout(ctx, drainTimeout)
		defer cancel()
		r.server.Drain(limited)
		r.server.FinishEmergencyCalls(ctx)
	}()
	r.Sleep(drainTimeout)
	return func() bool {
		r.Sleep(time.Second)
		return ctx.Err() != nil
	}
}

var (
	anchoredRelay = config.Onward{Model: config.Forking, Ringback: config.None, Media: config.AnchorMedia}
	gatedRelay    = config.Onward{Model: config.Forking, Ringback: "ringback", EarlyMedia: config.KeepOwn}
)

func TestADrainCanWaitForAnsweredCalls(t *testing.T) {
	t.Parallel()
	for _, onward := range []config.Onward{plainRelay, anchoredRelay} {
		withBareRelay(t, onward, func(r bareRelay) {
			caller, callee := r.answer()
			music := r.alice.Invite(r.server.URI("annc", ";play=music;repeat=forever"), r.alice.SDP()).Expect(200).Ack()
			isOver := r.drain(config.WaitForAnswered)
			music.Expect(sipmsg.Bye).Respond(200)
			if isOver() {
				t.Error("the drain is over while the parties talk")
			}
			caller.HangUp()
			callee.Expect(sipmsg.Bye).Respond(200)
			if !isOver() {
				t.Error("the drain outlasts the call")
			}
			r.server.Log.WantEnded(r.invite, "reason=caller_hung_up")
		})
	}
}

func TestAServerThatIsStoppedWaitsNoLonger(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		caller, callee := r.answer()
		r.drain(config.WaitForAnswered)
		go r.server.Stop()
		caller.Expect(sipmsg.Bye).Respond(200)
		callee.Expect(sipmsg.Bye).Respond(200)
	})
}

func TestADrainCanLeaveAnsweredCallsTalking(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		caller, _ := r.answer()
		if isOver := r.drain(config.LeaveAnswered); !isOver() {
			t.Error("the drain waits")
		}
		r.server.Log.WantEnded(r.invite, "reason=left_talking", "status=200")
		r.Sleep(time.Hour)
		r.alice.WantNothing()
		r.bob.WantNothing()
		caller.Send(sipmsg.Bye).Expect(481)
	})
}

func TestAServerThatIsStoppedLeavesThemToo(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		r.answer()
		r.choose(config.LeaveAnswered)
		r.Sleep(0)
		r.server.Stop()
		r.server.Log.WantEnded(r.invite, "reason=left_talking")
		r.alice.WantNothing()
		r.bob.WantNothing()
	})
}

func TestADrainEndsTheCallsThatCannotTalkOn(t *testing.T) {
	t.Parallel()
	for _, answered := range []config.DrainAnswered{config.WaitForAnswered, config.LeaveAnswered} {
		withBareRelay(t, plainRelay, func(r bareRelay) {
			r.onward.Respond(180)
			r.invite.Expect(180)
			r.drain(answered)
			r.invite.Expect(503)
			r.bob.Expect(sipmsg.Cancel)
		})
	}
	withBareRelay(t, anchoredRelay, func(r bareRelay) {
		caller, callee := r.answer()
		r.drain(config.LeaveAnswered)
		caller.Expect(sipmsg.Bye).Respond(200)
		callee.Expect(sipmsg.Bye).Respond(200)
	})
	withBareRelay(t, plainRelay, func(r bareRelay) {
		caller, callee := r.answer()
		caller.Send(sipmsg.Invite, r.alice.SDP("a=sendonly"))
		callee.Expect(sipmsg.Invite).Respond(100)
		r.drain(config.LeaveAnswered)
		r.server.Log.WantEnded(r.invite, "reason=shutdown")
	})
}

func TestACallIsLeftOnceItsCalleeIsOffOurGate(t *testing.T) {
	t.Parallel()
	withBareRelay(t, gatedRelay, func(r bareRelay) {
		_, callee := r.answer()
		callee.Expect(sipmsg.Invite).Respond(200, r.bob.SDP())
		r.drain(config.LeaveAnswered)
		r.server.Log.WantEnded(r.invite, "reason=left_talking")
	})
}

func TestACallIsNotLeftWhileItsAudioDependsOnUs(t *testing.T) {
	t.Parallel()
	t.Run("the callee will not be moved off our gate", func(t *testing.T) {
		withBareRelay(t, gatedRelay, func(r bareRelay) {
			caller, callee := r.answer()
			callee.Expect(sipmsg.Invite).Respond(488)
			r.bob.Expect(sipmsg.Ack)
			r.drain(config.LeaveAnswered)
			caller.Expect(sipmsg.Bye).Respond(200)
			callee.Expect(sipmsg.Bye).Respond(200)
		})
	})
	t.Run("the caller has yet to be moved off our ringback", func(t *testing.T) {
		withBareRelay(t, config.Onward{Model: config.Gateway, Ringback: "ringback", EarlyMedia: config.PassCallee}, func(r bareRelay) {
			r.onward.Respond(180)
			r.invite.Expect(180)
			caller, callee := r.answer()
			caller.Expect(sipmsg.Invite).Respond(500, with("Retry-After: 10"))
			r.alice.Expect(sipmsg.Ack)
			r.choose(config.LeaveAnswered)
			r.Sleep(time.Second)
			go r.server.Stop()
			caller.Expect(sipmsg.Bye).Respond(200)
			callee.Expect(sipmsg.Bye).Respond(200)
		})
	})
}
