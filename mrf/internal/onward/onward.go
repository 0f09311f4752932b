// Package onward makes the look-ups that a route.Destination leaves open, for a call and for
// `mrf resolve` alike.
package onward

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// emergencyLookUp is how long an emergency call waits for ENUM.
const emergencyLookUp = time.Second

// lookUp completes an invitation, outside the call's loop.
type lookUp = func(context.Context, *ua.Invitation) error

// Address gives an invitation its target, its Routes and its next hop.
func Address(invitation *ua.Invitation, to *route.Destination, resolver *nexthop.Resolver) {
	invitation.Target, invitation.Routes = to.Target, to.Routes
	invitation.NextHop, invitation.Fallback = to.NextHop, to.Fallback
	invitation.Prepare, invitation.PastOwnRoute = nil, pastOwnRoute(to, resolver)
	toAnsweringPoint := to.AnsweringPoint.Host != ""
	if toAnsweringPoint {
		invitation.To, invitation.Routes = sipmsg.Address{URI: to.Target}, withLastRoute(to.Routes, to.AnsweringPoint)
	}
	switch {
	case to.ENUM == "":
	case toAnsweringPoint:
		invitation.Prepare = answeringPointByENUM(to, resolver)
	default:
		invitation.Prepare = targetByENUM(to.ENUM, resolver)
	}
}

func withLastRoute(routes []string, last sipmsg.URI) []string {
	return slices.Concat(routes, []string{sipmsg.Address{URI: last}.String()})
}

// answeringPointByENUM takes only the host and npdi (TTC JJ-90.28 section 3.2). It never fails:
// the configured domain then stands.
func answeringPointByENUM(to *route.Destination, resolver *nexthop.Resolver) lookUp {
	return func(ctx context.Context, invitation *ua.Invitation) error {
		ctx, cancel := context.WithTimeout(nexthop.Urgently(ctx), emergencyLookUp)
		defer cancel()
		if found, err := resolver.Number(ctx, to.ENUM); err == nil {
			point := to.AnsweringPoint
			point.Host, point.Port = found.Host, found.Port
			if number.Params(found).Has("npdi") {
				point = nexthop.WithNPDI(point)
			}
			invitation.Routes = withLastRoute(to.Routes, point)
		}
		return nil
	}
}

// targetByENUM sends an invitation where ENUM says, and otherwise leaves it to the next hop.
func targetByENUM(e164 string, resolver *nexthop.Resolver) lookUp {
	return func(ctx context.Context, invitation *ua.Invitation) error {
		if invitation.Handling == ua.Emergency {
			ctx = nexthop.Urgently(ctx)
		}
		ask := resolver.Number
		if invitation.NextHop.Host != "" { // which can route a number that has no host
			ask = resolver.NumberOrTel
		}
		found, err := ask(ctx, e164)
		switch {
		case err == nil && found.IsSIP():
			invitation.Target, invitation.NextHop = keepingParams(route.AsSecureAs(invitation.Target, found), invitation.Target), sipmsg.URI{}
		case err == nil:
			invitation.Target = keepingParams(atHostOf(invitation.Target, found), invitation.Target)
		case invitation.NextHop.Host == "":
			return err
		case errors.Is(err, nexthop.ErrNoSuchNumber):
			invitation.Target = nexthop.WithNPDI(invitation.Target)
		}
		return nil
	}
}

// atHostOf puts a tel URI's number and parameters in the place of a target's (RFC 3261 section 19.1.6).
func atHostOf(target, tel sipmsg.URI) sipmsg.URI {
	if !target.IsSIP() {
		return tel
	}
	target.User, target.Params = tel.User+string(tel.Params), target.Params.With("user", "phone")
	return target
}

// keepingParams carries over what ENUM knows nothing of: the subaddress, and why the call
// was forwarded.
func keepingParams(found, target sipmsg.URI) sipmsg.URI {
	if isub := number.Params(target).Get("isub"); isub != "" && number.Is(number.User(found)) {
		user, params := sipmsg.CutParams(found.User)
		found.User = user + ";isub=" + isub + string(params.Without("isub"))
	}
	if cause := target.Params.Get("cause"); cause != "" {
		found.Params = found.Params.With("cause", cause)
	}
	return found
}
