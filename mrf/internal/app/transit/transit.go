// Package transit sends on a call that no rule takes, and plays nothing to it.
package transit

import (
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// Start relays the call as it was dialled.
func Start(c *call.Call, plan *route.Plan) error {
	return b2bua.New(c, b2bua.Silent()).PutThrough(plan.Onward)
}
