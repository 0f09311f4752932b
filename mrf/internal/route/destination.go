package route

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Destination is where an onward INVITE goes, as far as that is known without a look-up.
type Destination struct {
	Target sipmsg.URI
	// Literal says that a rule gave the target as a SIP URI, and not as a number.
	Literal bool
	Routes  []string
	// AnsweringPoint, if it has a host, is a last Route (TTC JJ-90.28).
	AnsweringPoint sipmsg.URI
	// NextHop takes an INVITE with no Routes, and Fallback one whose first hop cannot be reached.
	// Either may be the zero URI.
	NextHop, Fallback sipmsg.URI
	// ENUM is the E.164 number to look up, if any: the answering point's, or else the target's.
	ENUM string
	// PastOwnRoute is where to go if a look-up shows that the first Route leads to this server.
	// It is nil if there is no Route, or if the INVITE is meant to come here again.
	PastOwnRoute func() *Destination
	// Err says that there is no way onward.
	Err *refusal.Error
}

// AsDialled is the way to the party that was dialled.
func (t *Table) AsDialled(req *Request) *Destination {
	t.splitRoutes(req)
	return t.wayTo(req.URI, req)
}

// wayTo leaves a request that has no Routes to ENUM or the next hop.
func (t *Table) wayTo(target sipmsg.URI, req *Request) *Destination {
	d := &Destination{Target: target, Routes: req.remainingRoutes}
	if len(d.Routes) > 0 {
		if !t.asksForService(req, uriIn(d.Routes[0])) && !t.asksForService(req, target) {
			d.PastOwnRoute = func() *Destination { return t.wayTo(target, req.pastFirstRoute()) }
		}
		return d
	}
	d.NextHop, d.ENUM = t.nextHop, t.enumNumber(target)
	if d.ENUM == "" && t.nextHop.Host == "" && t.isLocal(target, req) {
		d.Err = refusal.NoRoute("the call has no Route, and sip.next_hop is not set", ims.NoRouteToDestination)
	}
	return d
}

// isLocal reports whether a URI names no host other than this one.
func (t *Table) isLocal(uri sipmsg.URI, req *Request) bool {
	return !uri.IsSIP() || req.IsOurs(uri) || strings.EqualFold(uri.Host, t.domain)
}

// retarget turns a rule's number into a URI. A SIP URI is used as it stands, and leads to its own host.
func (t *Table) retarget(req *Request, to string) *Destination {
	if uri, err := sipmsg.ParseURI(to); err == nil && uri.IsSIP() {
		uri.Headers = "" // a Request-URI has none (RFC 3261 section 19.1.1)
		d := &Destination{Target: uri, Literal: true, Routes: req.remainingRoutes}
		if len(d.Routes) > 0 && !t.asksForService(req, uriIn(d.Routes[0])) {
			d.PastOwnRoute = func() *Destination { return t.retarget(req.pastFirstRoute(), to) }
		}
		return d
	}
	return t.wayTo(t.uriOfNumber(req, to), req)
}

func (t *Table) uriOfNumber(req *Request, to string) sipmsg.URI {
	target := sipmsg.URI{Scheme: "sip", User: strings.ReplaceAll(t.rules.Plan.International(to), "#", "%23"), Host: t.domain, Params: ";user=phone"}
	// The number stays in the domain in which it was dialled, unless that is only our address.
	if req.URI.IsSIP() && !req.IsOurs(req.URI) {
		target.Host, target.Port = req.URI.Host, req.URI.Port
	} else if t.nextHop.Host != "" {
		target.Host, target.Port = t.nextHop.Host, t.nextHop.Port
	}
	return AsSecureAs(req.URI, target)
}

// AsSecureAs keeps a call for a SIPS URI on TLS when it gets a new target (RFC 3261 section 26.2.2).
func AsSecureAs(old, target sipmsg.URI) sipmsg.URI {
	if old.Scheme == "sips" {
		target.Scheme = old.Scheme
	}
	return target
}

// enumNumber returns the E.164 number of a target that ENUM should be asked about, or "".
// "npdi" says that someone has asked already, and "cic" that a carrier is chosen (RFC 4694 section 5.1).
func (t *Table) enumNumber(target sipmsg.URI) string {
	if !t.hasENUM {
		return ""
	}
	e164, params := t.rules.Plan.International(number.User(target)), number.Params(target)
	if !nexthop.IsE164(e164) || params.Has("npdi") || params.Has("cic") {
		return ""
	}
	return e164
}
