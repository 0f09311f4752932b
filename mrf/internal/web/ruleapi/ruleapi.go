// Package ruleapi serves the rules, their switches and the schedules.
package ruleapi

import (
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/rulecount"
	"github.com/ims-mrf/mrf/mrf/internal/schedule"
	"github.com/ims-mrf/mrf/mrf/internal/switches"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

// Parts are what the routes work on.
type Parts struct {
	// Config returns the configuration that is in force.
	Config   func() *config.Config
	Switches *switches.Keeper
	Counts   *rulecount.Counts
}

type api struct {
	Parts
	listing sync.Mutex // so that a pacer never queues behind several searches
}

// Routes returns the operations, for web.Parts.
func Routes(parts Parts) []httpapi.Route {
	a := &api{Parts: parts}
	return []httpapi.Route{
		{Pattern: "GET /api/v1/rules", Handler: a.listRules},
		{Pattern: "GET /api/v1/rules/{name}/switch", Handler: a.showSwitch},
		{Pattern: "PUT /api/v1/rules/{name}/switch", Handler: httpapi.WithoutParams(a.putSwitch)},
		{Pattern: "DELETE /api/v1/rules/{name}/switch", Handler: httpapi.WithoutParams(a.deleteSwitch)},
		{Pattern: "GET /api/v1/schedules", Handler: a.listSchedules},
	}
}

type scheduleList struct {
	Schedules []scheduleView `json:"schedules"`
}

type scheduleView struct {
	Name    string `json:"name"`
	Zone    string `json:"zone"`
	OpenNow bool   `json:"open_now"`
}

func (a *api) listSchedules(w http.ResponseWriter, _ *http.Request) {
	cfg, now := a.Config(), time.Now()
	set, views := schedule.Compile(cfg), []scheduleView{}
	for _, name := range slices.Sorted(maps.Keys(cfg.Schedules)) {
		views = append(views, scheduleView{Name: name, Zone: cfg.Schedules[name].Zone, OpenNow: set.Holds(name, now)})
	}
	httpapi.Reply(w, http.StatusOK, scheduleList{views})
}
