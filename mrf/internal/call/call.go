// Package call is what every service has in common: the caller's leg, our own media, the
// limits on a call's length, and one way to end. All of a call's code runs in its loop.
package call

import (
	"context"
	"log/slog"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/dtmf"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// App starts a service on a call: it calls Serve, or returns why it cannot.
type App func(*Call, *route.Plan) error

// Flow is a service's part of a call.
type Flow interface {
	// MediaEvent hears that a segment or a program has ended, or that a key was pressed.
	MediaEvent(rtpengine.Event)
	// Reconcile runs after every event of the call, and does whatever has become due.
	// So a handler need only change state.
	Reconcile()
	Activity() callinfo.Activity
	// Release frees what the service holds. The caller's leg and our media have ended already.
	Release(Ending)
}

// Ending is how a call ends.
type Ending struct {
	// Reply is the final response or, once the call is answered, gives the headers of the BYE.
	Reply sipmsg.Reply
	// FromCaller is the caller's BYE or CANCEL, if that ended the call.
	FromCaller *ua.Message
}

// Call is made by New, listed by Enter, and then started.
type Call struct {
	// Env is as it was when the call began.
	Env     *Environment
	Caller  *ua.Incoming
	Media   *media.Endpoint
	Prompts *playlist.Finder

	entry        *callinfo.Entry // nil until Enter
	callIDSuffix string
	basis        route.Basis
	flow         Flow
	timers       timers
	fetches      *fetches // nil unless a prompt may have to be waited for
	keypad       dtmf.Keypad
	keyListener  *keyListener // nil unless the flow listens for tones
	digits       []rune
	passKey      func(key rune) (taken bool)
	listening    *listening // nil until a service notes something
	over         bool
}

// New takes over the leg's loop: from here on, a panic ends this call alone.
func New(env *Environment, caller *ua.Incoming) *Call {
	c := &Call{Env: env, Caller: caller, flow: noFlow{}}
	c.Loop().OnPanic = c.endAfterFault
	return c
}

// Loop is the call's event loop.
func (c *Call) Loop() *loop.Loop { return c.Caller.Loop() }

// Enter lists the call among those in progress, unless hasRoom says no.
func (c *Call) Enter(plan *route.Plan, hasRoom func(active int) bool) bool {
	c.Media, c.Prompts = c.newEndpoint(), playlist.NewFinder(c.Env.Prompts, c.Env.Config)
	c.entry = c.Env.Calls.Add(callinfo.Call{
		Invite: c.Caller.Request.Received, Service: plan.Service, Rule: plan.RuleName(), Emergency: plan.Urgency == route.Emergency,
		// Not TryPost: a call that its peer floods is the very one to end.
		End:      func(outcome callinfo.Outcome, reply sipmsg.Reply) { c.Loop().Post(func() { c.End(outcome, reply) }) },
		ShutDown: func(answered config.DrainAnswered) { c.Loop().Post(func() { c.shutDown(answered) }) },
	}, hasRoom)
	return c.entry != nil
}

// Await runs slow work outside the loop, before Start, and then next within it. A CANCEL is
// heard meanwhile, which ends the work's context and drops next.
func (c *Call) Await(work func(context.Context), next func()) {
	ctx, cancel := context.WithCancel(context.Background())
	c.addWait(cancel, nil)
	c.Serve(noFlow{}, ua.Unattended{})
	c.Loop().Await(func() error {
		work(ctx)
		return nil
	}, func(error) {
		if !c.over {
			next()
		}
	})
}

// Replan lists the call under another plan than it entered with.
func (c *Call) Replan(plan *route.Plan) { c.entry.Rename(plan.Service, plan.RuleName()) }

// Start carries out the plan by its app.
func (c *Call) Start(plan *route.Plan, app App) {
	if plan.Refusal != nil {
		c.Fail(plan.Refusal)
		return
	}
	c.callIDSuffix, c.basis = plan.CallIDSuffix, plan.Basis
	c.startTimers()
	c.Loop().AfterEvent = c.afterEvent
	c.FailIf(app(c, plan))
}

// Serve gives the call to a service. The handler hears the caller's leg, but for its end,
// which ends the call.
func (c *Call) Serve(flow Flow, handler ua.Handler) {
	c.flow = flow
	c.Caller.Handle(endingHandler{handler, c})
}

// Invite starts an outgoing leg, which the flow must end.
func (c *Call) Invite(peer callinfo.Peer, invitation ua.Invitation, handler ua.OutgoingHandler) *ua.Outgoing {
	invitation.CallID = c.entry.NewCallID(peer, c.callIDSuffix)
	return c.Env.Agent.Invite(c.Loop(), invitation, handler)
}

// Warn logs a fault that the call goes on without.
func (c *Call) Warn(message string, err error) {
	c.Env.Log.Warn(message, slog.String("call_id", c.Caller.CallID()), slog.String("rule", c.entry.Rule()), slog.String("warning", RefusalFor(err).Warning()))
}

func (c *Call) afterEvent() {
	c.flow.Reconcile()
	if c.over {
		return
	}
	if !c.Media.IsWaitingForResources() {
		c.StopBearerTimer()
	}
	if c.Caller.Status() != 0 {
		c.timers.stopEarly()
	}
	c.reconcileKeySink()
	c.publish()
}

func (c *Call) publish() {
	c.entry.Publish(callinfo.Progress{
		Activity: c.flow.Activity(), Codec: c.Media.Codec(), Responded: c.Caller.HasResponded(), Status: c.Caller.Status(),
	})
}

// noFlow is the flow of a call that no service has yet.
type noFlow struct{}

func (noFlow) MediaEvent(rtpengine.Event)  {}
func (noFlow) Reconcile()                  {}
func (noFlow) Activity() callinfo.Activity { return callinfo.Activity{} }
func (noFlow) Release(Ending)              {}
