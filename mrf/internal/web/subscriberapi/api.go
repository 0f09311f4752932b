// Package subscriberapi serves /api/v1/subscribers: profiles one by one, and all at once as CSV.
package subscriberapi

import (
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/prompts"
)

// Parts are what the routes work on.
type Parts struct {
	// Store is nil if none is configured.
	Store *store.Store
	// Config returns the configuration that is in force.
	Config  func() *config.Config
	Prompts *prompts.Library
	// Changed hears of each change to one subscriber. A nil profile was deleted.
	Changed func(subscriber.Number, *subscriber.Profile)
	Log     *slog.Logger
}

type api struct {
	Parts
	progress progress
	exports  chan struct{} // holds one for each under way
}

// Routes returns the operations, for web.Parts.
func Routes(parts Parts) []httpapi.Route {
	a := &api{Parts: parts, exports: make(chan struct{}, maxExports)}
	return []httpapi.Route{
		{Pattern: "GET /api/v1/subscribers", Handler: a.withStore(a.listOrExport)},
		{Pattern: "POST /api/v1/subscribers", Handler: a.withStore(a.importFile)},
		{Pattern: "GET /api/v1/subscribers/{number}", Handler: a.withNumber(a.show)},
		{Pattern: "PUT /api/v1/subscribers/{number}", Handler: httpapi.WithoutParams(a.withNumber(a.put))},
		{Pattern: "PATCH /api/v1/subscribers/{number}", Handler: httpapi.WithoutParams(a.withNumber(a.patch))},
		{Pattern: "DELETE /api/v1/subscribers/{number}", Handler: httpapi.WithoutParams(a.withNumber(a.remove))},
		{Pattern: "GET /api/v1/import", Handler: a.showProgress},
	}
}

func (a *api) withStore(handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if a.Store == nil {
			httpapi.Fail(w, http.StatusConflict, "this server has no store for subscribers: set state.dir (--state DIR) or state.database")
			return
		}
		handler(w, r)
	}
}

func checkerOf(cfg *config.Config) subscriber.Checker {
	return subscriber.Checker{Numbers: number.PlanOf(cfg.Country), HasSchedule: func(name string) bool {
		_, found := cfg.Schedules[strings.TrimPrefix(name, config.Outside)]
		return found
	}}
}

// fail answers for an error of the store, or of the disk.
func (a *api) fail(w http.ResponseWriter, r *http.Request, err error) {
	if !errors.Is(err, store.ErrUnavailable) && r.Context().Err() == nil { // the store tells of its own outages
		a.Log.Error("a request for subscribers failed", "request", r.Pattern, "reason", err)
	}
	httpapi.FailForNow(w, http.StatusServiceUnavailable, err.Error())
}
