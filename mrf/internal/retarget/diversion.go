package retarget

import (
	"cmp"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// forward diverts the call in its callee's name.
func (r *Retargeter) forward(to *route.Destination, why ims.Retarget) error {
	if refused := r.checkDiverter(why.Cause); refused != nil {
		return refused
	}
	if refused := r.checkTarget(to); refused != nil {
		return refused
	}
	return r.divert(to, r.callee, why, r.policy.Notify)
}

// divert sends the call on, with the headers that say who diverted it and why.
func (r *Retargeter) divert(to *route.Destination, from party, why ims.Retarget, notify bool) error {
	c, private := r.call, r.policy.Privacy == config.PrivacyHistory
	why.Privacy = string(r.policy.Privacy)
	invitation, err := r.turnTo(to, from, why)
	if err != nil {
		return err
	}
	diverter := sipmsg.Address{URI: cmp.Or(from.subscriber, from.uri)}
	diverter.URI.Params = diverter.URI.Params.Without("cause")
	invitation.Headers = append(invitation.Headers.Without(ims.ChargeInfoHeader), sipmsg.Header{Name: ims.ChargeInfoHeader, Value: diverter.String()})
	r.callee.diversions = append(sipmsg.Headers{ims.Diversion(from.uri, why.Cause, private)}, from.diversions...)
	if c.Caller.Request.Headers.Has(ims.DiversionHeader) {
		invitation.Headers = slices.Concat(r.callee.diversions, invitation.Headers)
	}
	if private {
		invitation.InviteFilter = hidingDialled(c.Env, invitation.Target)
	}
	if notify {
		r.notify(diverter, private)
	}
	guidance := r.policy.Guidance
	r.policy.Guidance = config.None // a caller is told once
	r.Relay.Retarget(invitation, guidance, r.policy.Invite)
	return nil
}

// checkDiverter stops a call that has been diverted too often, or has come round to its callee again.
func (r *Retargeter) checkDiverter(cause ims.Cause) *refusal.Error {
	r.startHistory()
	byDiversion := ims.DiversionCount(r.call.Caller.Request.Headers) + len(r.callee.diversions)
	switch {
	case max(r.history.Diversions(), byDiversion) >= r.policy.DiversionLimit:
		return tooManyDiversions(cause)
	case r.callee.diversions == nil && r.hasDiverted(r.callee.uri): // any later callee passed checkTarget
		return forwardedInALoop()
	}
	return nil
}

// checkTarget compares a target only if it is a number: a SIP URI may hold an earlier number
// and still be someone else, such as that subscriber's voicemail.
func (r *Retargeter) checkTarget(to *route.Destination) *refusal.Error {
	if !to.Literal && r.hasDiverted(to.Target) {
		return forwardedInALoop()
	}
	return nil
}

func (r *Retargeter) hasDiverted(uri sipmsg.URI) bool {
	return slices.ContainsFunc(r.history.Diverters(), func(diverter sipmsg.URI) bool { return r.call.Env.Numbers.SameParty(diverter, uri) })
}

func tooManyDiversions(cause ims.Cause) *refusal.Error {
	status := sipmsg.TemporarilyUnavailable
	if cause == ims.Busy {
		status = sipmsg.BusyHere
	}
	return refusal.New(callinfo.DiversionLimit, status, "Too many diversions appeared")
}

func forwardedInALoop() *refusal.Error {
	return refusal.New(callinfo.Loop, sipmsg.LoopDetected, "the call has been forwarded from that party already")
}

// hidingDialled keeps the dialled party out of the To header that a stranger gets.
func hidingDialled(env *call.Environment, target sipmsg.URI) ua.HeaderFilter {
	target.Params = target.Params.Without("cause")
	return func(headers sipmsg.Headers, to transport.Flow) sipmsg.Headers {
		if env.Trusts(to) {
			return headers
		}
		return append(headers.Without("To"), sipmsg.Header{Name: "To", Value: sipmsg.Address{URI: target}.String()})
	}
}

// notify tells the caller who forwards its call (3GPP TS 24.604 section 4.5.2.6.4).
func (r *Retargeter) notify(diverter sipmsg.Address, private bool) {
	headers := sipmsg.Field(ims.IdentityHeader, diverter.String())
	if private {
		headers.Add("Privacy", "id")
	}
	r.Relay.Inform(sipmsg.ReplyWith(sipmsg.BeingForwarded, b2bua.WithHistory(r.call, headers, r.history)...))
}
