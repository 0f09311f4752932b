package switchboard

import (
	"context"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/app/announce"
	"github.com/ims-mrf/mrf/mrf/internal/app/assist"
	"github.com/ims-mrf/mrf/mrf/internal/app/collect"
	"github.com/ims-mrf/mrf/mrf/internal/app/echo"
	"github.com/ims-mrf/mrf/mrf/internal/app/emergency"
	"github.com/ims-mrf/mrf/mrf/internal/app/forward"
	"github.com/ims-mrf/mrf/mrf/internal/app/putthrough"
	"github.com/ims-mrf/mrf/mrf/internal/app/reject"
	"github.com/ims-mrf/mrf/mrf/internal/app/ringback"
	"github.com/ims-mrf/mrf/mrf/internal/app/subscribed"
	"github.com/ims-mrf/mrf/mrf/internal/app/transit"
	"github.com/ims-mrf/mrf/mrf/internal/app/translate"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/onward"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// service is one row of the table below.
type service struct {
	// name is the user part of a URI, or a rule's action. Logs, records and metrics show it.
	name    string
	trigger route.Trigger
	app     call.App
	// targets is for an action that puts calls through. The plan's destinations come from it.
	targets func(*config.Rule) route.Targets
}

type services []service

// allServices is everything that the server can do with a call.
func allServices(assisted *assist.Calls) services {
	return services{
		{name: "annc", trigger: route.ReservedURI, app: announce.ByURI},
		{name: "rbt", trigger: route.ReservedURI, app: announce.RingbackByURI},
		{name: "echo", trigger: route.URI, app: echo.Start},
		{name: "collect", trigger: route.URI, app: collect.Start},

		{name: "announce", trigger: route.Action, app: announce.ByRule},
		{name: "reject", trigger: route.Action, app: reject.Start},
		{name: "forward", trigger: route.Action, app: forward.Start, targets: forward.Targets},
		{name: "translate", trigger: route.Action, app: translate.Start, targets: translate.Targets},
		{name: "ringback", trigger: route.Action, app: ringback.Start, targets: route.AsDialled},
		{name: "assist", trigger: route.Action, app: assisted.Start, targets: route.AsDialled},
		{name: "route", trigger: route.Action, app: putthrough.Start, targets: route.AsDialled},
		{name: "subscriber", trigger: route.Action, app: subscribed.New().Start}, // its targets are a profile's
		{name: route.EmergencyService, trigger: route.Action, app: emergency.Start, targets: emergency.Targets},
		{name: "alternative_service", trigger: route.Action, app: emergency.AlternativeService},

		{name: route.CallbackService, trigger: route.BuiltIn, app: emergency.Start},
		{name: route.TransitService, trigger: route.BuiltIn, app: transit.Start},
	}
}

func (all services) forRouting() []route.Service {
	rows := make([]route.Service, len(all))
	for i, s := range all {
		rows[i] = route.Service{Name: s.name, Trigger: s.trigger, Targets: s.targets}
	}
	return rows
}

// app returns nil for the empty name, which is that of a plan that refuses its call.
func (all services) app(name string) call.App {
	for _, s := range all {
		if s.name == name {
			return s.app
		}
	}
	return nil
}

// Routes is the routing table that a switchboard makes of a configuration.
func Routes(cfg *config.Config) *route.Table {
	return route.NewTable(cfg, allServices(new(assist.Calls)).forRouting())
}

// Explain tells lookUps.Trace each step on the way of an INVITE to a number or a URI. req has the rest of it.
func Explain(ctx context.Context, cfg *config.Config, lookUps nexthop.Config, directory *profiles.Directory, called string, req route.Request) error {
	return onward.Explain(ctx, cfg, Routes(cfg), lookUps, directory, called, req)
}
