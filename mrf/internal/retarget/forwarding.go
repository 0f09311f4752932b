package retarget

import (
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// dialledState is how far the call to the party that was dialled has come.
type dialledState uint8

const (
	calling dialledState = iota
	proceeding
	ringing
	diverted
)

// forwarding waits for one of the conditions on which a call leaves the party that was dialled
// (3GPP TS 24.604 section 4.5.2.6).
type forwarding struct {
	b2bua.Unsupervised
	call       *call.Call
	retargeter *Retargeter
	targets    []route.Retarget

	state    dialledState
	noAnswer *loop.Timer
}

// StartForwarding calls the party that was dialled, or forwards at once, as the plan has it. The
// rule says how; its own targets are not used. own may be the zero value.
func StartForwarding(c *call.Call, plan *route.Plan, rule *config.Forward, own b2bua.OwnRingback) error {
	f := &forwarding{call: c, targets: plan.Retargets}
	options := b2bua.Options{Onward: rule.Onward, RingbackMode: criteria.WhenSilent, Own: own, Supervisor: f}
	if plan.Retargets != nil || rule.Redirect == config.FollowRedirect {
		options.Guidance = rule.Guidance
	}
	f.retargeter = New(c, options,
		Policy{DiversionLimit: rule.DiversionLimit, Privacy: rule.Privacy, Notify: rule.Notify, Guidance: rule.Guidance, Invite: rule.Invite})
	if plan.Served != nil {
		f.retargeter.callee.subscriber = c.Called()
	}
	if plan.Onward != nil {
		return f.retargeter.Relay.PutThrough(plan.Onward)
	}
	f.divert(&plan.Retargets[0], ims.Retarget{Cause: ims.Unconditional})
	return nil
}

// on returns the first target for a condition, or nil.
func (f *forwarding) on(condition config.Condition) *route.Retarget {
	if i := slices.IndexFunc(f.targets, func(t route.Retarget) bool { return slices.Contains(t.When, condition) }); i >= 0 {
		return &f.targets[i]
	}
	return nil
}

// Responded times the ringing from the first 180.
func (f *forwarding) Responded(res *ua.Message) {
	switch {
	case res.Status.IsSuccess():
		f.noAnswer.Stop()
	case f.state >= ringing:
	case res.Status != sipmsg.Ringing:
		f.state = proceeding
	default:
		f.state = ringing
		if to := f.on(config.NoAnswer); to != nil {
			f.noAnswer = f.call.Loop().After(to.NoAnswerTimeout, func() {
				f.giveUpDialled(to, ims.Retarget{Cause: ims.NoReply, Failure: sipmsg.RequestTimeout})
			})
		}
	}
}

// Failed forwards the call if the dialled party's failure is one of the targets' conditions.
func (f *forwarding) Failed(res *ua.Message) (handled bool) {
	f.noAnswer.Stop()
	absent := res.Status == sipmsg.RequestTimeout || res.Status == sipmsg.TemporarilyUnavailable
	down := res.Status == sipmsg.ServerError || res.Status == sipmsg.ServiceUnavailable
	why := ims.Retarget{Failure: res.Status, Q850: ims.Q850Of(res.Headers)}
	var to *route.Retarget
	switch {
	case f.state == diverted:
	case res.Status == sipmsg.BusyHere || res.Status == sipmsg.BusyEverywhere:
		to, why.Cause = f.on(config.Busy), ims.Busy
	case absent && f.state == ringing:
		to, why.Cause = f.on(config.NoAnswer), ims.NoReply
	case (absent || down) && f.state == calling:
		to, why.Cause = f.on(config.Unreachable), ims.NotReachable
	}
	if to != nil {
		f.giveUpDialled(to, why)
	}
	return to != nil
}

func (f *forwarding) Release() { f.noAnswer.Stop() }

func (f *forwarding) giveUpDialled(to *route.Retarget, why ims.Retarget) {
	f.retargeter.Relay.AbandonCallee(sipmsg.Content{Headers: ims.SIPReason(sipmsg.RequestTimeout)})
	f.divert(to, why)
}

func (f *forwarding) divert(to *route.Retarget, why ims.Retarget) {
	f.state = diverted
	if err := f.retargeter.forward(to.Way, why); err != nil {
		f.retargeter.Relay.Fail(call.RefusalFor(err))
	}
}
