package route

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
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
	// Time is for the rules' schedules, and Switches are those in force then.
	Time     time.Time
	Switches rules.Switches
	// Supposing is for checking a rule, as in [rules.Call]. Any party may then be a subscriber.
	Supposing *config.Rule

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

// callTo is what the rules would see if the request were for a target.
func (r *Request) callTo(target sipmsg.URI) *rules.Call {
	return &rules.Call{Called: target, Headers: r.Headers, Time: r.Time, Switches: r.Switches, Supposing: r.Supposing}
}

// ownRoute returns the top Route if it is ours, or the zero URI.
func (r *Request) ownRoute() sipmsg.URI {
	if r.ownRoutes == nil {
		return sipmsg.URI{}
	}
	return r.ownRoutes[0]
}

func (r *Request) sessionCase() ims.SessionCase { return ims.SessionCaseOf(r.Headers, r.ownRoutes) }
