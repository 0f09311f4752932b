package route

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Redirector is the callee that sent a 3xx.
type Redirector struct {
	// URI is what it was called by, and Addr where the response came from.
	URI     sipmsg.URI
	Addr    netip.Addr
	Trusted bool
}

// emergencyUsers are taken for emergency calls by some network, whatever our rules say
// (3GPP TS 22.101 section 10).
var emergencyUsers = []string{"112", "911", "000", "08", "110", "118", "119", "999", "sos"}

// NotFollowed refuses a call whose callee redirected it. why must not reveal the Contact.
func NotFollowed(why string) *refusal.Error {
	return refusal.New(callinfo.CalleeFailed, sipmsg.TemporarilyUnavailable, "the callee's redirection is not followed: "+why)
}

// Redirected is the way to a Contact of a 3xx. The call goes there in the caller's name, on the
// word of a callee, which may stand behind a proxy that we trust.
func (t *Table) Redirected(req Request, contact sipmsg.URI, by Redirector) *Destination {
	t.splitRoutes(&req)
	contact.Headers, contact.Params = "", contact.Params.Without("method").Without("maddr").Without("cause")
	isNumber := number.Is(number.User(contact))
	switch {
	case !contact.IsSIP() && (contact.Scheme != "tel" || !isNumber):
		return notFollowed("the target is neither a SIP URI nor a number")
	case t.isEmergencyTarget(&req, contact):
		return notFollowed("the target is an emergency service")
	case t.isBarred(&req, contact):
		return notFollowed("the target is barred")
	case isNumber:
		return t.redirectedToNumber(&req, contact, by)
	}
	return t.redirectedToName(&req, AsSecureAs(req.URI, contact), by)
}

func notFollowed(why string) *Destination { return &Destination{Err: NotFollowed(why)} }

func (t *Table) isEmergencyTarget(req *Request, target sipmsg.URI) bool {
	return slices.Contains(emergencyUsers, number.User(target)) || t.rules.IsAnsweringPoint(target) || t.rules.IsEmergencyCall(req.callTo(target))
}

// isBarred holds for a service code, which could change the caller's own settings, and for a target
// that a reject rule names. A last rule that refuses whatever is left says nothing of the target.
func (t *Table) isBarred(req *Request, target sipmsg.URI) bool {
	if user := number.User(target); number.Is(user) && strings.ContainsAny(user, "*#") {
		return true
	}
	rule := t.rules.Match(req.callTo(target), func(hit rules.Hit) bool { return hit.Called != "" })
	return rule != nil && rule.Reject != nil
}

// redirectedToNumber routes as for a dialled number, unless a trusted peer gives an address: the
// next hop may be the redirect server that gave it. Of a stranger's URI only the number counts.
func (t *Table) redirectedToNumber(req *Request, contact sipmsg.URI, by Redirector) *Destination {
	if by.Trusted && contact.IsSIP() && !isNobodyElse(req, contact) {
		d := t.wayTo(AsSecureAs(req.URI, contact), req)
		if _, numeric := contact.Addr(); numeric {
			d.NextHop, d.ENUM = sipmsg.URI{}, ""
		}
		return awayFromHere(d)
	}
	target := AsSecureAs(contact, t.uriOfNumber(req, number.User(contact)))
	if by.Trusted {
		_, params := sipmsg.CutParams(ims.AsSIP(contact, t.domain).User)
		target.User += string(params.Without("phone-context"))
	}
	return t.wayTo(target, req)
}

// redirectedToName goes to the URI's own host, as for a rule's URI, unless that is our domain.
func (t *Table) redirectedToName(req *Request, contact sipmsg.URI, by Redirector) *Destination {
	switch {
	case isNobodyElse(req, contact):
		return notFollowed(targetIsOurs)
	case !by.Trusted && !by.isAt(contact):
		return notFollowed("an untrusted callee may name only a number, or its own host")
	case t.isLocal(contact, req):
		return awayFromHere(t.wayTo(contact, req))
	}
	return awayFromHere(t.retarget(req, contact.String()))
}

const targetIsOurs = "the target is this server"

// isNobodyElse holds for our own address, and for one that names no single host.
func isNobodyElse(req *Request, uri sipmsg.URI) bool {
	addr, numeric := uri.Addr()
	return req.IsOurs(uri) || numeric && (addr.IsUnspecified() || addr.IsMulticast())
}

// awayFromHere refuses a target whose host name turns out to be one of ours.
func awayFromHere(d *Destination) *Destination {
	if len(d.Routes) == 0 && d.NextHop.Host == "" {
		d.PastOwnRoute = func() *Destination { return notFollowed(targetIsOurs) }
	}
	return d
}

// isAt does not take the host of a number's URI for the callee's: that is the network's.
func (r Redirector) isAt(uri sipmsg.URI) bool {
	if addr, numeric := uri.Addr(); numeric {
		return addr == r.Addr
	}
	return strings.EqualFold(uri.Host, r.URI.Host) && !number.Is(number.User(r.URI))
}
