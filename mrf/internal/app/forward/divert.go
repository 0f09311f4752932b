package forward

import (
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// divert sends the call to the rule's target, with the headers that say who forwarded it and why.
func (f *forwarding) divert(why ims.Retarget) error {
	c, private := f.call, f.rule.Privacy == config.PrivacyHistory
	f.state = diverted
	history := b2bua.HistorySoFar(c)
	if err := f.checkHistory(history, why.Cause); err != nil {
		return err
	}
	why.To, why.Privacy = f.to.Target, string(f.rule.Privacy)
	history = history.Retargeted(why)
	invitation, err := b2bua.RetargetedInvitation(c, f.to, history)
	if err != nil {
		return err
	}
	diverter := sipmsg.Address{URI: c.Dialled}
	diverter.URI.Params = diverter.URI.Params.Without("cause")
	invitation.Headers = append(invitation.Headers.Without(ims.ChargeInfoHeader), sipmsg.Header{Name: ims.ChargeInfoHeader, Value: diverter.String()})
	if c.Caller.Request.Headers.Has(ims.DiversionHeader) { // the newest goes on top
		invitation.Headers = slices.Insert(invitation.Headers, 0, ims.Diversion(c.Dialled, why.Cause, private))
	}
	if private {
		invitation.InviteFilter = hidingDialled(c.Env, invitation.Target)
	}
	if f.rule.Notify {
		f.notify(diverter, history, private)
	}
	f.relay.Retarget(invitation, f.rule.Guidance, f.rule.Invite)
	return nil
}

// checkHistory stops a call that has been forwarded too often, or is going round.
func (f *forwarding) checkHistory(history ims.History, cause ims.Cause) error {
	c := f.call
	if max(history.Diversions(), ims.DiversionCount(c.Caller.Request.Headers)) >= f.rule.DiversionLimit {
		status := sipmsg.TemporarilyUnavailable
		if cause == ims.Busy {
			status = sipmsg.BusyHere
		}
		return refusal.New(callinfo.DiversionLimit, status, "Too many diversions appeared")
	}
	// The target is compared only if it is a number: a SIP URI may hold an earlier number
	// and still be someone else, such as that subscriber's voicemail.
	again := func(diverter sipmsg.URI) bool {
		return c.Env.Numbers.SameParty(diverter, c.Dialled) || !f.to.Literal && c.Env.Numbers.SameParty(diverter, f.to.Target)
	}
	if slices.ContainsFunc(history.Diverters(), again) {
		return refusal.New(callinfo.Loop, sipmsg.LoopDetected, "the call has been forwarded from that party already")
	}
	return nil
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
func (f *forwarding) notify(diverter sipmsg.Address, history ims.History, private bool) {
	headers := sipmsg.Field(ims.IdentityHeader, diverter.String())
	if private {
		headers.Add("Privacy", "id")
	}
	f.relay.Inform(sipmsg.ReplyWith(sipmsg.BeingForwarded, b2bua.WithHistory(f.call, headers, history)...))
}
