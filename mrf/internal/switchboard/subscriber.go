package switchboard

import (
	"context"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// startWithProfile asks a plan's candidates outside the loop, and starts the plan that results.
func (s *Switchboard) startWithProfile(c *call.Call, req route.Request, without route.Plan) {
	var plan route.Plan
	routes := c.Env.Routes
	c.Await(func(ctx context.Context) {
		plan = routes.Settle(req, without, finderOf(ctx, s.parts.Profiles, routes))
	}, func() {
		c.Replan(&plan)
		c.Caller.SetHandling(handlingOf(&plan))
		// Until now its Require and its body were left to a far end.
		if c.Caller.Handling() == ua.Served && plan.Refusal == nil {
			if refused, ok := c.Caller.InspectAsServed(); !ok {
				plan.Refusal = refusal.With(callinfo.BadRequest, refused)
			}
		}
		s.start(c, &plan)
	})
}

// finderOf gives all the queries of one call one deadline.
func finderOf(ctx context.Context, directory *profiles.Directory, routes *route.Table) func(route.Candidate) profiles.Answer {
	deadline := time.Now().Add(profiles.Deadline)
	return func(candidate route.Candidate) profiles.Answer {
		ctx, cancel := context.WithDeadline(ctx, deadline)
		defer cancel()
		return directory.Find(ctx, candidate.Query, routes.Checker())
	}
}
