package ua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// withoutOurselves leaves out our own addresses, if the first hop is a Route that may be ours.
func (out *Outgoing) withoutOurselves(flows []transport.Flow) []transport.Flow {
	if out.invitation.PastOwnRoute == nil {
		return flows
	}
	return slices.DeleteFunc(flows, func(flow transport.Flow) bool { return flow.IsOurs(flow.Remote) })
}

// passOwnRoute ends the search for a Route that has no server but ourselves, and goes on with
// what follows that Route (RFC 3261 section 16.4).
func (out *Outgoing) passOwnRoute() {
	var err error
	if !out.over && out.answered == nil {
		if err = out.invitation.PastOwnRoute(&out.invitation); err == nil {
			out.prepare()
		}
	}
	out.loop.Post(func() { out.endSearch(err) }) // as no event may come before Invite returns
}
