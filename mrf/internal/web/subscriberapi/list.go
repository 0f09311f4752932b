package subscriberapi

import (
	"context"
	"net/http"

	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

const defaultPageSize = 100

type page struct {
	Subscribers []store.Subscriber `json:"subscribers"`
	Total       int                `json:"total"`
	Next        subscriber.Number  `json:"next,omitempty"`
}

func (a *api) listOrExport(w http.ResponseWriter, r *http.Request) {
	p := httpapi.Params{Values: r.URL.Query()}
	limit, format := p.Limit(defaultPageSize), p.Choice("format", "json", "csv")
	if p.Mistake != "" {
		httpapi.Fail(w, http.StatusBadRequest, p.Mistake)
		return
	}
	plan := checkerOf(a.Config()).Numbers
	prefixes := prefixesOf(restorePlus(p.Get("q")), plan)
	if format == "csv" || format == "" && httpapi.PrefersToJSON(r, "text/csv") {
		a.export(w, r, prefixes)
		return
	}
	after := subscriber.Number(restorePlus(p.Get("after")))
	if whole, err := subscriber.ParseNumber(string(after), plan); err == nil {
		after = whole
	}
	found, err := a.list(r.Context(), prefixes, after, limit)
	if err != nil {
		a.fail(w, r, err)
		return
	}
	httpapi.Reply(w, http.StatusOK, found)
}

func (a *api) list(ctx context.Context, prefixes []string, after subscriber.Number, limit int) (page, error) {
	found := page{Subscribers: []store.Subscriber{}}
	for _, prefix := range prefixes {
		some, err := a.Store.Subscribers(ctx, store.Range{After: after, Prefix: prefix, Limit: limit + 1})
		if err != nil {
			return page{}, err
		}
		count, err := a.Store.CountWithPrefix(ctx, prefix)
		if err != nil {
			return page{}, err
		}
		found.Subscribers, found.Total = append(found.Subscribers, some...), found.Total+count
	}
	if len(found.Subscribers) > limit {
		found.Subscribers, found.Next = found.Subscribers[:limit], found.Subscribers[limit-1].Number
	}
	return found, nil
}
