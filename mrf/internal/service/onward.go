package service

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

const (
	optionHistory = "histinfo"
	option199     = "199"
)

// remainingRoutes are the Routes after our own, which an onward INVITE follows unchanged
// (3GPP TS 24.229 section 5.7.5).
func (c *call) remainingRoutes() []string {
	routes := slices.Collect(c.in.Request.Headers.Values("Route"))
	if c.ownRoute().Scheme != "" {
		return routes[1:]
	}
	return routes
}

// checkHops comes before anything is played to a call that could not be put through.
func (c *call) checkHops() *refusal {
	if hops, _ := c.in.Request.Headers.MaxForwards(); hops == 0 {
		return &refusal{Loop, sipmsg.Reply{Status: sipmsg.TooManyHops}}
	}
	return nil
}

// invitation starts an INVITE in the caller's name.
func (c *call) invitation(target sipmsg.URI) ua.Invitation {
	req := c.in.Request
	hops, _ := req.Headers.MaxForwards()
	invitation := ua.Invitation{Target: target, MaxForwards: hops - 1, Filter: c.fit}
	invitation.From, _ = sipmsg.ParseAddress(req.Headers.Get("From")) // both checked on arrival
	invitation.To, _ = sipmsg.ParseAddress(req.Headers.Get("To"))
	return invitation
}

// onwardInvitation is the caller's INVITE for a target. direct is as for aim.
func (c *call) onwardInvitation(target sipmsg.URI, direct bool) (ua.Invitation, *refusal) {
	req := c.in.Request
	invitation := c.invitation(target)
	invitation.Routes = c.remainingRoutes()
	invitation.Options = []string{option199, optionHistory}
	invitation.Headers = append(req.Headers.Without(legHeaders...), ims.EarlyMediaSupported)
	invitation.Body = req.Body
	// An offer in a reliable 18x could not be put to such a caller before the 200.
	invitation.Without100rel = req.Body.SDP == nil && !c.in.Supports100rel()

	if err := c.aim(&invitation, direct, c.isOurs); err != nil {
		return invitation, noRoute(err.Error(), ims.NoRouteToDestination)
	}
	return invitation, nil
}
