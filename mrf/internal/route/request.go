package route

import (
	"cmp"
	"net/netip"
	"slices"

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

	// ownRoutes brought the request here. An onward INVITE follows the remainingRoutes unchanged
	// (3GPP TS 24.229 section 5.7).
	ownRoutes       []sipmsg.URI
	remainingRoutes []string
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

// ownRoute returns the top Route if it is ours, or the zero URI.
func (r *Request) ownRoute() sipmsg.URI {
	if r.ownRoutes == nil {
		return sipmsg.URI{}
	}
	return r.ownRoutes[0]
}

// followsDiversion reports that the S-CSCF invokes us again for a subscriber whose call has
// been forwarded (RFC 8498).
func (r *Request) followsDiversion() bool {
	_, served := sipmsg.CutParams(r.Headers.Get(ims.ServedUserHeader))
	return served.Has("orig-cdiv") || slices.ContainsFunc(r.ownRoutes, func(route sipmsg.URI) bool { return route.Params.Has("orig-cdiv") })
}
