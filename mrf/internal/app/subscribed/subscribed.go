// Package subscribed is the action "subscriber": the called party's own tune (3GPP TS 24.182) and
// forwarding (3GPP TS 24.604), as its profile has them.
package subscribed

import (
	"cmp"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/retarget"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// Service remembers whose tune is next.
type Service struct{ turns *turns }

// New returns a service whose subscribers are all at their first tune.
func New() *Service { return &Service{newTurns()} }

// Start calls the subscriber, or forwards at once.
func (s *Service) Start(c *call.Call, plan *route.Plan) error {
	rule, served := plan.Rule.Subscriber.Forward, plan.Served
	rule.Locale = cmp.Or(served.Locale, rule.Locale)
	var own b2bua.OwnRingback
	if served.Ringback != nil && plan.Onward != nil {
		own = b2bua.OwnRingback{Tune: s.turns.tuneOf(served.User, served.Ringback), EarlyMedia: cmp.Or(rule.EarlyMedia, config.KeepOwn)}
	}
	if own.Tune == config.None { // for callers who are to hear ordinary ringing
		own = b2bua.OwnRingback{}
	}
	return retarget.StartForwarding(c, plan, &rule, own)
}
