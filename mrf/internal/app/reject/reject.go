// Package reject is the action that refuses a call.
package reject

import (
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Start refuses with the rule's status and cause.
func Start(_ *call.Call, plan *route.Plan) error {
	rule := plan.Rule.Reject
	return refusal.With(callinfo.Rejected, ims.Release(sipmsg.Status(rule.Status), ims.Q850(rule.Q850)))
}
