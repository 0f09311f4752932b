package service

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// urgentLookUp is how long an emergency call waits for ENUM.
const urgentLookUp = time.Second

// destination turns a rule's number into a URI; a SIP URI is used as it stands.
func (s *settings) destination(to string, dialled sipmsg.URI, isOurs func(sipmsg.URI) bool) (target sipmsg.URI, direct bool) {
	if uri, err := sipmsg.ParseURI(to); err == nil && uri.IsSIP() {
		uri.Headers = "" // a Request-URI has none (RFC 3261 section 19.1.1)
		return uri, true
	}
	target = sipmsg.URI{Scheme: "sip", User: strings.ReplaceAll(s.rules.Plan.International(to), "#", "%23"), Host: s.config.SIP.Domain, Params: ";user=phone"}
	// The number stays in the domain in which it was dialled, unless that is only our address.
	if dialled.IsSIP() && !isOurs(dialled) {
		target.Host, target.Port = dialled.Host, dialled.Port
	} else if s.nextHop.Host != "" {
		target.Host, target.Port = s.nextHop.Host, s.nextHop.Port
	}
	return asSecureAs(dialled, target), false
}

// asSecureAs keeps a call for a SIPS URI on TLS when it gets a new target (RFC 3261 section 26.2.2).
func asSecureAs(old, target sipmsg.URI) sipmsg.URI {
	if old.Scheme == "sips" {
		target.Scheme = old.Scheme
	}
	return target
}

// aim leaves an invitation that has no Routes to ENUM or the next hop. direct sends it to the
// target's own host instead.
func (s *settings) aim(invitation *ua.Invitation, direct bool, isOurs func(sipmsg.URI) bool) error {
	if len(invitation.Routes) > 0 || direct {
		return nil
	}
	invitation.NextHop = s.nextHop
	target := invitation.Target
	leadsNowhere := !target.IsSIP() || isOurs(target) || strings.EqualFold(target.Host, s.config.SIP.Domain)
	if e164 := s.enumNumber(target); e164 != "" {
		invitation.Prepare = s.routeByENUM(e164)
	} else if s.nextHop.Host == "" && leadsNowhere {
		return errors.New("the call has no Route, and sip.next_hop is not set")
	}
	return nil
}

// aimAtAnsweringPoint gives an invitation the URN, and a last Route to the answering point (TTC JJ-90.28).
func (s *settings) aimAtAnsweringPoint(invitation *ua.Invitation, rule *config.Emergency) {
	invitation.Target, _ = sipmsg.ParseURI(rule.URN) // both checked with the configuration
	point, _ := sipmsg.ParseURI("sip:" + rule.Domain + ";user=phone;lr")
	point.User = s.rules.Plan.International(rule.AnsweringPoint)

	routes := invitation.Routes
	invitation.To, invitation.Routes = sipmsg.Address{URI: invitation.Target}, slices.Concat(routes, []string{sipmsg.Address{URI: point}.String()})
	if e164 := s.enumNumber(point); e164 != "" {
		invitation.Prepare = func(ctx context.Context, invitation *ua.Invitation) error {
			// If ENUM fails in any way, the configured domain stands.
			ctx, cancel := context.WithTimeout(ctx, urgentLookUp)
			defer cancel()
			if found, err := s.resolver.Number(ctx, e164); err == nil {
				found.Params = point.Params
				invitation.Routes = slices.Concat(routes, []string{sipmsg.Address{URI: found}.String()})
			}
			return nil
		}
	}
}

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
