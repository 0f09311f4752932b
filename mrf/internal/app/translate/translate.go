// Package translate is the action that sends a service number to its real destination (RFC 8119).
package translate

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/retarget"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// Targets is the rule's number.
func Targets(rule *config.Rule) route.Targets {
	return route.Targets{Others: []route.Target{{To: rule.Translate.To}}}
}

// Start plays any guidance, and puts the call through.
func Start(c *call.Call, plan *route.Plan) error {
	rule := plan.Rule.Translate
	options := b2bua.Options{Onward: rule.Onward, RingbackMode: criteria.WhenSilent, Guidance: rule.Guidance}
	return retarget.New(c, options, retarget.Unannounced(&rule.Onward)).Translate(plan.Retargets[0].Way, rule.Guidance, rule.Invite)
}
