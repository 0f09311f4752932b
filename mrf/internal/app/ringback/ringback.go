// Package ringback is the action that plays a subscriber's own ringback while the subscriber's
// phone rings (3GPP TS 24.182).
package ringback

import (
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/retarget"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// Start relays the call as it was dialled.
func Start(c *call.Call, plan *route.Plan) error {
	options := b2bua.Options{Onward: *plan.Rule.Ringback, RingbackMode: criteria.Always}
	return retarget.New(c, options, retarget.Unannounced(plan.Rule.Ringback)).Relay.PutThrough(plan.Onward)
}
