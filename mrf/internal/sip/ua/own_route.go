package ua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// sendTo invites the first of the servers of a hop. A Route that has none but ourselves is
// our own, and is passed over (RFC 3261 section 16.4).
func (out *Outgoing) sendTo(flows []transport.Flow) {
	pastOwnRoute := out.invitation.PastOwnRoute
	if pastOwnRoute != nil {
		flows = slices.DeleteFunc(flows, func(flow transport.Flow) bool { return flow.IsOurs(flow.Remote) })
	}
	if len(flows) > 0 {
		out.flows = flows
		out.sendInvite()
		return
	}
	if err := pastOwnRoute(&out.invitation); err != nil {
		out.loop.Post(func() { // as no event may come before Invite returns
			if !out.over {
				out.fail(unreachable(err))
			}
		})
		return
	}
	out.prepare()
}
