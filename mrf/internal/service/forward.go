package service

import (
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// forwarding is a forward rule at work (3GPP TS 24.604 section 4.5.2.6).
type forwarding struct {
	*relay
	rule *config.Forward
}

func (c *call) forward(rule *config.Forward) *refusal {
	f := forwarding{c.newRelay(rule.Onward, criteria.WhenSilent), rule}
	f.own.laterGuidance = rule.Guidance
	if f.on(config.Always) {
		return f.divert(ims.Retarget{Cause: ims.Unconditional})
	}
	invitation, refusal := c.onwardInvitation(c.dialled, false)
	if refusal != nil {
		return refusal
	}
	leg := f.dial(invitation)
	leg.onFailure = f.dialledFailed
	if f.on(config.NoAnswer) {
		leg.onRinging = func() {
			leg.noAnswer = c.in.Loop().After(rule.NoAnswerTimeout, func() {
				f.divertLater(ims.Retarget{Cause: ims.NoReply, Failure: sipmsg.RequestTimeout})
				f.follow(nil)
			})
		}
	}
	return nil
}

func (f forwarding) on(condition config.Condition) bool {
	return slices.Contains(f.rule.When, condition)
}

// dialledFailed forwards the call if the dialled party's failure is one of the rule's conditions.
func (f forwarding) dialledFailed(res *ua.Message) bool {
	absent := res.Status == sipmsg.RequestTimeout || res.Status == sipmsg.TemporarilyUnavailable
	down := res.Status == sipmsg.ServerError || res.Status == sipmsg.ServiceUnavailable
	why := ims.Retarget{Failure: res.Status, Q850: ims.Q850Of(res.Headers)}
	switch {
	case f.on(config.Busy) && (res.Status == sipmsg.BusyHere || res.Status == sipmsg.BusyEverywhere):
		why.Cause = ims.Busy
	case f.on(config.NoAnswer) && absent && f.callee.rang:
		why.Cause = ims.NoReply
	case f.on(config.Unreachable) && (absent || down) && !f.callee.progressed:
		why.Cause = ims.NotReachable
	default:
		return false
	}
	f.divertLater(why)
	return true
}

// divertLater gives up the dialled party for the rule's target.
func (f forwarding) divertLater(why ims.Retarget) {
	f.callee.abandon(sipmsg.Content{Headers: ims.SIPReason(sipmsg.RequestTimeout)})
	if refusal := f.divert(why); refusal != nil {
		f.refuse(refusal)
	}
}

func (f forwarding) divert(why ims.Retarget) *refusal {
	req, private := f.in.Request.Headers, f.rule.Privacy == config.PrivacyHistory
	history := f.historySoFar()
	target, direct := f.destination(f.rule.To, f.dialled, f.isOurs)
	if refusal := f.checkHistory(history, target, direct, why.Cause); refusal != nil {
		return refusal
	}
	why.To, why.Privacy = target, string(f.rule.Privacy)
	history = history.Retargeted(why)
	invitation, refusal := f.retargetedInvitation(history, direct)
	if refusal != nil {
		return refusal
	}
	diverter := sipmsg.Address{URI: f.dialled}
	diverter.URI.Params = diverter.URI.Params.Without("cause")
	invitation.Headers = append(invitation.Headers.Without(ims.ChargeInfoHeader), sipmsg.Header{Name: ims.ChargeInfoHeader, Value: diverter.String()})
	if req.Has(ims.DiversionHeader) { // the newest goes on top
		invitation.Headers = slices.Insert(invitation.Headers, 0, ims.Diversion(f.dialled, why.Cause, private))
	}
	if private {
		invitation.Adapt = f.hidingDialled(invitation.Target)
	}
	if f.rule.Notify {
		f.notify(diverter, history, private)
	}
	f.putThrough(invitation, f.rule.Guidance, f.rule.Invite)
	return nil
}

// checkHistory stops a call that has been forwarded too often, or is going round.
func (f forwarding) checkHistory(history ims.History, target sipmsg.URI, direct bool, cause ims.Cause) *refusal {
	if max(history.Diversions(), ims.DiversionCount(f.in.Request.Headers)) >= f.rule.DiversionLimit {
		status := sipmsg.TemporarilyUnavailable
		if cause == ims.Busy {
			status = sipmsg.BusyHere
		}
		return &refusal{DiversionLimit, sipmsg.Refusal(status, "Too many diversions appeared")}
	}
	// The target is compared only if it is a number: a SIP URI may hold an earlier number
	// and still be someone else, such as that subscriber's voicemail.
	again := func(diverter sipmsg.URI) bool {
		return f.rules.SameParty(diverter, f.dialled) || !direct && f.rules.SameParty(diverter, target)
	}
	if slices.ContainsFunc(history.Diverters(), again) {
		return &refusal{Loop, sipmsg.Refusal(sipmsg.LoopDetected, "the call has been forwarded from that party already")}
	}
	return nil
}

// hidingDialled keeps the dialled party out of the To header that a stranger gets.
func (f forwarding) hidingDialled(target sipmsg.URI) func(sipmsg.Headers, transport.Flow) sipmsg.Headers {
	return func(headers sipmsg.Headers, to transport.Flow) sipmsg.Headers {
		if f.trusts(to) {
			return headers
		}
		target.Params = target.Params.Without("cause")
		return append(headers.Without("To"), sipmsg.Header{Name: "To", Value: sipmsg.Address{URI: target}.String()})
	}
}

// notify tells the caller who forwards its call (3GPP TS 24.604 section 4.5.2.6.4).
func (f forwarding) notify(diverter sipmsg.Address, history ims.History, private bool) {
	headers := sipmsg.Field(ims.IdentityHeader, diverter.String())
	if private {
		headers.Add("Privacy", "id")
	}
	f.stage.say(sipmsg.Reply{Status: sipmsg.BeingForwarded, Content: sipmsg.Content{Headers: f.withHistory(headers, history)}})
}

func (c *call) historySoFar() ims.History {
	return ims.HistoryOf(c.dialled, c.in.Request.Headers, c.config.SIP.Domain, c.rules.SameParty)
}

// retargetedInvitation is the caller's INVITE for the last entry of a history.
func (r *relay) retargetedInvitation(history ims.History, direct bool) (ua.Invitation, *refusal) {
	invitation, refusal := r.onwardInvitation(history[len(history)-1].URI, direct)
	invitation.Headers = append(invitation.Headers.Without(ims.HistoryHeader), history.Headers()...)
	return invitation, refusal
}

// putThrough plays any guidance, and sends the INVITE after it or during it.
func (r *relay) putThrough(invitation ua.Invitation, guidance string, when config.InviteTime) {
	r.guide(guidance, when, func() {
		r.dial(invitation)
		r.apply(criteria.Forwarded)
	})
}
