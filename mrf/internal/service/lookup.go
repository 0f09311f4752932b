package service

import (
	"context"
	"errors"

	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
)

// enumNumber returns the E.164 number of a target that ENUM should be asked about, or "".
// "npdi" says that someone has asked already, and "cic" that a carrier is chosen (RFC 4694 section 5.1).
func (s *settings) enumNumber(target sipmsg.URI) string {
	e164, params := s.rules.Plan.International(number.User(target)), number.Params(target)
	if s.config.ENUM.Suffix == "" || !nexthop.IsE164(e164) || params.Has("npdi") || params.Has("cic") {
		return ""
	}
	return e164
}

// routeByENUM sends an invitation where ENUM says, and otherwise leaves it to the next hop.
// It runs outside the call's loop.
func (s *settings) routeByENUM(e164 string) func(context.Context, *ua.Invitation) error {
	return func(ctx context.Context, invitation *ua.Invitation) error {
		lookUp := s.resolver.Number
		if invitation.NextHop.Host != "" { // which can route a number that has no host
			lookUp = s.resolver.NumberOrTel
		}
		found, err := lookUp(ctx, e164)
		switch {
		case err == nil && found.IsSIP():
			invitation.Target, invitation.NextHop = keepingParams(asSecureAs(invitation.Target, found), invitation.Target), sipmsg.URI{}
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
