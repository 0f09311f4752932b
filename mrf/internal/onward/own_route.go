package onward

import (
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// pastOwnRoute returns an invitation's PastOwnRoute, which may be nil.
func pastOwnRoute(to *route.Destination, resolver *nexthop.Resolver) func(*ua.Invitation) error {
	if to.PastOwnRoute == nil {
		return nil
	}
	return func(invitation *ua.Invitation) error {
		next := *to.PastOwnRoute()
		if next.Err != nil {
			return next.Err
		}
		if next.Target == to.Target {
			next.Target = invitation.Target // to which an app may have added a cause
		}
		Address(invitation, &next, resolver)
		return nil
	}
}
