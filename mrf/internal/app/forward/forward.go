// Package forward is the action that forwards a call, at once or when the party that was
// dialled does not take it (3GPP TS 24.604 section 4.5.2.6).
package forward

import (
	"maps"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/retarget"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// Targets are the rule's numbers, and before them the party that was dialled unless the rule forwards always.
func Targets(rule *config.Rule) route.Targets {
	forward := rule.Forward
	if len(forward.ToWhen) == 0 {
		target := route.Target{To: forward.To, When: forward.When, NoAnswerTimeout: forward.NoAnswerTimeout}
		return route.Targets{Dialled: !slices.Contains(forward.When, config.Always), Others: []route.Target{target}}
	}
	targets := route.Targets{Dialled: true}
	for _, when := range slices.Sorted(maps.Keys(forward.ToWhen)) {
		targets.Others = append(targets.Others, route.Target{To: forward.ToWhen[when], When: []config.Condition{when}, NoAnswerTimeout: forward.NoAnswerTimeout})
	}
	return targets
}

// Start calls the party that was dialled, or forwards at once.
func Start(c *call.Call, plan *route.Plan) error {
	var own b2bua.OwnRingback
	if ringback := plan.Rule.Ringback; ringback != nil {
		own = b2bua.OwnRingback{Tune: ringback.Ringback, EarlyMedia: ringback.EarlyMedia}
	}
	return retarget.StartForwarding(c, plan, plan.Rule.Forward, own)
}
