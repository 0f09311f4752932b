package service

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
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
	if hops, _ := ua.MaxForwards(c.in.Request.Headers); hops == 0 {
		return &refusal{Loop, ua.Reply{Status: sipmsg.TooManyHops}}
	}
	return nil
}

// invitation starts an INVITE in the caller's name.
func (c *call) invitation(target sipmsg.URI) ua.Invitation {
	req := c.in.Request
	hops, _ := ua.MaxForwards(req.Headers)
	invitation := ua.Invitation{Target: target, MaxForwards: hops - 1, Fit: c.fit}
	invitation.From, _ = sipmsg.ParseAddress(req.Headers.Get("From")) // both checked on arrival
	invitation.To, _ = sipmsg.ParseAddress(req.Headers.Get("To"))
	return invitation
}

// onwardInvitation is the caller's INVITE for a target. direct sends it to the target's own
// host, and not to the next hop, when no Route says otherwise.
func (c *call) onwardInvitation(target sipmsg.URI, direct bool) (ua.Invitation, *refusal) {
	req := c.in.Request
	invitation := c.invitation(target)
	invitation.Routes = c.remainingRoutes()
	invitation.Options = []string{option199, optionHistory}
	invitation.Headers = append(req.Headers.Without(legHeaders...), ims.EarlyMediaSupported)
	invitation.Body = req.Body
	// An offer in a reliable 18x could not be put to such a caller before the 200.
	invitation.Without100rel = req.Body.SDP == nil && !c.in.Supports100rel()

	if len(invitation.Routes) > 0 || direct {
		return invitation, nil
	}
	invitation.NextHop, _ = sipmsg.ParseURI(c.config.SIP.NextHop) // the zero URI if there is none
	leadsNowhere := !target.IsSIP() || c.isOurs(target) || strings.EqualFold(target.Host, c.config.SIP.Domain)
	if e164 := c.enumNumber(target); e164 != "" {
		invitation.Prepare = c.routeByENUM(e164)
	} else if invitation.NextHop.Host == "" && leadsNowhere {
		return invitation, noRoute("the call has no Route, and sip.next_hop is not set", ims.NoRouteToDestination)
	}
	return invitation, nil
}

// destination turns a rule's number into a URI; a SIP URI is used as it stands.
func (c *call) destination(to string) (target sipmsg.URI, direct bool) {
	if uri, err := sipmsg.ParseURI(to); err == nil && uri.IsSIP() {
		uri.Headers = "" // a Request-URI has none (RFC 3261 section 19.1.1)
		return uri, true
	}
	target = sipmsg.URI{Scheme: "sip", User: strings.ReplaceAll(c.rules.Plan.International(to), "#", "%23"), Host: c.config.SIP.Domain, Params: ";user=phone"}
	target = asSecureAs(c.dialled, target)
	hop, _ := sipmsg.ParseURI(c.config.SIP.NextHop)
	// The number stays in the domain in which it was dialled, unless that is only our address.
	if c.dialled.IsSIP() && !c.isOurs(c.dialled) {
		target.Host, target.Port = c.dialled.Host, c.dialled.Port
	} else if hop.Host != "" {
		target.Host, target.Port = hop.Host, hop.Port
	}
	return target, false
}

// asSecureAs keeps a call for a SIPS URI on TLS when it gets a new target (RFC 3261 section 26.2.2).
func asSecureAs(old, target sipmsg.URI) sipmsg.URI {
	if old.Scheme == "sips" {
		target.Scheme = old.Scheme
	}
	return target
}
