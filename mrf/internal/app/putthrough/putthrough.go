// Package putthrough is the action "route": the call goes to the party that was dialled, and we
// play to it only if it fails, or would be left in silence.
package putthrough

import (
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/retarget"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// Start relays the call as it was dialled.
func Start(c *call.Call, plan *route.Plan) error {
	options := b2bua.Options{Onward: *plan.Rule.Route, RingbackMode: criteria.WhenSilent}
	return retarget.New(c, options, retarget.Unannounced(plan.Rule.Route)).Relay.PutThrough(plan.Onward)
}
