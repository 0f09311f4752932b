package route

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Request is all that routing knows of an INVITE.
type Request struct {
	URI     sipmsg.URI
	Headers sipmsg.Headers
	// IsOurs reports whether a URI has the address and port of one of our listeners.
	IsOurs func(sipmsg.URI) bool
	// SecondPass says that the INVITE belongs to a call that we are assisting.
	SecondPass bool
}

// RequestOf reads an INVITE that the stack has inspected.
func RequestOf(invite *transaction.Received) Request {
	uri, _ := sipmsg.ParseURI(invite.URI)
	return Request{URI: uri, Headers: invite.Headers, IsOurs: func(uri sipmsg.URI) bool {
		addr, _ := uri.Addr()
		protocol, named := transport.ProtocolOf(uri)
		if !named {
			protocol = invite.Flow.Protocol()
		}
		return invite.Flow.IsOurs(netip.AddrPortFrom(addr, cmp.Or(uri.Port, protocol.DefaultPort())))
	}}
}

// ownRoute returns the top Route if it is what brought the request here, or the zero URI.
// A host name is taken to be ours, as a loose router sends a request to its top Route;
// but a telephone number there is an answering point's.
func (r *Request) ownRoute() sipmsg.URI {
	top := r.Headers.First("Route")
	if top == "" {
		return sipmsg.URI{}
	}
	route, _ := sipmsg.ParseAddress(top) // checked on arrival
	if _, numeric := route.URI.Addr(); numeric && !r.IsOurs(route.URI) || !numeric && strings.EqualFold(route.URI.Params.Get("user"), "phone") {
		return sipmsg.URI{}
	}
	return route.URI
}

// remainingRoutes are the Routes after our own, which an onward INVITE follows unchanged
// (3GPP TS 24.229 section 5.7.5).
func (r *Request) remainingRoutes() []string {
	routes := slices.Collect(r.Headers.Values("Route"))
	if r.ownRoute().Scheme != "" {
		return routes[1:]
	}
	return routes
}

// followsDiversion reports that the S-CSCF invokes us again for a subscriber whose call has
// been forwarded (RFC 8498).
func (r *Request) followsDiversion() bool {
	_, served := sipmsg.CutParams(r.Headers.Get(ims.ServedUserHeader))
	return served.Has("orig-cdiv") || r.ownRoute().Params.Has("orig-cdiv")
}
