package b2bua

import (
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/onward"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// inCallersName starts an INVITE that has no target yet.
func inCallersName(c *call.Call) ua.Invitation {
	req := c.Caller.Request
	hops, _ := req.Headers.MaxForwards()
	invitation := ua.Invitation{MaxForwards: hops - 1, Filter: filterFor(c.Env)}
	invitation.From, _ = sipmsg.ParseAddress(req.Headers.Get("From")) // both checked on arrival
	invitation.To, _ = sipmsg.ParseAddress(req.Headers.Get("To"))
	return invitation
}

// Invitation is the caller's INVITE for a destination.
func Invitation(c *call.Call, to *route.Destination) (ua.Invitation, error) {
	if to.Err != nil {
		return ua.Invitation{}, to.Err
	}
	req, invitation := c.Caller.Request, inCallersName(c)
	invitation.Options = []string{ims.Option199, ims.OptionHistory}
	invitation.Handling, invitation.Content = c.Caller.Handling(), crossingContent(c.Env, req)
	invitation.Headers = append(invitation.Headers, ims.EarlyMediaSupported)
	// An offer in a reliable 18x could not be put to such a caller before the 200.
	invitation.Without100rel = req.Body.SDP == nil && !c.Caller.Supports100rel()
	onward.Address(&invitation, to, c.Env.Resolver)
	return invitation, nil
}

// RetargetedInvitation is Invitation with a history, whose last entry is the destination's target.
func RetargetedInvitation(c *call.Call, to *route.Destination, history ims.History) (ua.Invitation, error) {
	invitation, err := Invitation(c, to)
	invitation.Target = history[len(history)-1].URI
	invitation.Headers = append(invitation.Headers.Without(ims.HistoryHeader), history.Headers()...)
	// The S-CSCF that a Route leads back to expects its header (RFC 8498). Anyone else, such as this
	// server on a later pass, would take the call for the old target's.
	if len(to.Routes) == 0 {
		invitation.Headers = invitation.Headers.Without(ims.ServedUserHeader)
	}
	return invitation, err
}

// HistorySoFar is the call's History-Info up to the party that was dialled (RFC 7044).
func HistorySoFar(c *call.Call) ims.History {
	return ims.HistoryOf(c.Dialled(), c.Caller.Request.Headers, c.Env.Config.SIP.Domain, c.Env.Numbers.SameParty)
}

// WithHistory tells a caller that can read it where its call went (RFC 7044 section 9.4).
func WithHistory(c *call.Call, headers sipmsg.Headers, sent ims.History) sipmsg.Headers {
	req := c.Caller.Request.Headers
	switch {
	case !req.Supports(ims.OptionHistory) && !req.Has(ims.HistoryHeader):
		return headers.Without(ims.HistoryHeader)
	case headers.Has(ims.HistoryHeader):
		return headers
	}
	return append(headers, sent.Headers()...)
}
