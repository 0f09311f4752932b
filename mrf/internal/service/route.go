package service

import (
	"cmp"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/transport"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
)

// namedServices are chosen by the user part of a URI (RFC 4240 section 2).
var namedServices = map[string]func(*call, *uriParams) (script, *refusal){
	"annc": announcementScript,
	"rbt":  ringbackScript,
}

// route starts the call's service.
func (c *call) route() *refusal {
	target, _ := sipmsg.ParseURI(c.in.Request.URI) // checked on arrival
	for _, uri := range [...]sipmsg.URI{c.ownRoute(), target} {
		name := userName(uri)
		if write, named := namedServices[name]; named {
			c.service = name
			script, refusal := write(c, newURIParams(uri))
			if refusal != nil {
				return refusal
			}
			return c.play(script)
		}
	}
	switch name := userName(target); {
	case target.Scheme == "tel" || isNumber(name):
		return &refusal{NoService, failure(sipmsg.NotFound, ims.UnallocatedNumber)}
	case name == "conf" || name == "conf=": // RFC 4240 section 5
		return &refusal{NoService, ua.Refusal(sipmsg.NotFound, "no conference was named")}
	}
	return &refusal{NoService, ua.Refusal(sipmsg.NotAcceptableHere, "no such service; there are annc and rbt")}
}

// ownRoute returns the top Route if it is what brought the request here, or the zero URI.
// A host name is taken to be ours, as a loose router sends a request to its top Route.
func (c *call) ownRoute() sipmsg.URI {
	req := c.in.Request
	top := req.Headers.First("Route")
	if top == "" {
		return sipmsg.URI{}
	}
	route, _ := sipmsg.ParseAddress(top) // checked on arrival
	if addr, numeric := route.URI.Addr(); numeric {
		named := netip.AddrPortFrom(addr, cmp.Or(route.URI.Port, req.Flow.Protocol().DefaultPort()))
		listens := func(e transport.Endpoint) bool { return e.Addr == named }
		if named != req.Flow.Local() && !slices.ContainsFunc(c.board.endpoints, listens) {
			return sipmsg.URI{}
		}
	}
	return route.URI
}

// userName is a SIP URI's user without parameters or escapes, in lower case.
func userName(uri sipmsg.URI) string {
	if !uri.IsSIP() {
		return ""
	}
	user, _, _ := strings.Cut(uri.User, ";")
	if unescaped, err := url.PathUnescape(user); err == nil {
		user = unescaped
	}
	return strings.ToLower(user)
}

func isNumber(user string) bool {
	return strings.ContainsAny(user, "0123456789") && strings.Trim(user, "0123456789+*#-.()") == ""
}
