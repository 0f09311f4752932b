package ua

import (
	"cmp"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

const schemeSIPS = "sips"

// securedFor makes the next hop of a request for a SIPS URI one too (RFC 3261 section 8.1.2).
func securedFor(target, hop sipmsg.URI) sipmsg.URI {
	if target.Scheme == schemeSIPS && hop.IsSIP() {
		hop.Scheme = schemeSIPS
	}
	return hop
}

// isSIPS reports whether the INVITE's Contact must be a SIPS URI (RFC 3261 section 8.1.1.8).
func (inv *Invitation) isSIPS() bool {
	_, _, hop := address(inv.Target, inv.Routes)
	return hop.Scheme == schemeSIPS
}

// wantsSIPS reports whether a response's Contact must be a SIPS URI (RFC 3261 section 12.1.1).
func wantsSIPS(req *Message) bool {
	if req.Flow.Protocol() != transport.TLS {
		return false
	}
	scheme, _, _ := strings.Cut(req.URI, ":")
	sender, _ := sipmsg.ParseAddress(cmp.Or(req.Headers.First("Record-Route"), req.Headers.First("Contact")))
	return strings.EqualFold(scheme, schemeSIPS) || sender.URI.Scheme == schemeSIPS
}
