package web

import (
	"context"
	"net/http"
	"slices"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
)

func testCalls(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{})
	wait.Until(t, "sampling has begun", func() bool { return len(get[status](n, "/api/v1/status").History) > 0 })
	first, second := n.call("rbt", ""), n.call("rbt", "")
	wait.Until(t, "a sample shows both calls", func() bool {
		history := get[status](n, "/api/v1/status").History
		return slices.ContainsFunc(history, func(s sample) bool { return s.Calls == 2 && s.Streams == 2 }) &&
			slices.ContainsFunc(history, func(s sample) bool { return s.CallsPerSecond > 0 })
	})
	if page := get[callinfo.Page](n, "/api/v1/calls?limit=1"); page.Total != 2 || page.Next != 1 || page.Calls[0].Codec != "PCMU" {
		t.Errorf("the first page is %+v", page)
	}
	n.want(http.StatusBadRequest, "GET /api/v1/calls?limit=0", nil)
	n.want(http.StatusNotFound, "GET /api/v1/calls/3", nil)
	n.want(http.StatusNotFound, "DELETE /api/v1/calls/x", nil)
	n.want(http.StatusNoContent, "DELETE /api/v1/calls/1", nil)
	n.want(http.StatusNoContent, "DELETE /api/v1/calls/2", nil)
	if a, b := first().Status, second().Status; a != 480 || b != 480 {
		t.Errorf("the callers got %d and %d, want 480", a, b)
	}
	wait.Until(t, "both have ended", func() bool { return get[callinfo.Page](n, "/api/v1/calls?state=ended").Total == 2 })
	n.want(http.StatusNotFound, "DELETE /api/v1/calls/1", nil)
	if detail := get[callinfo.Detail](n, "/api/v1/calls/1"); detail.Outcome != callinfo.EndedByOperator || len(detail.Ladder) < 4 {
		t.Errorf("the ended call is %+v", detail)
	}

	n.board.Drain(t.Context())
	n.want(http.StatusServiceUnavailable, "GET /readyz", nil)
	if now := get[status](n, "/api/v1/status"); !now.Draining || now.Calls != 0 || now.CanWritePrompts {
		t.Errorf("the status is %+v", now)
	}
}

func testProfiles(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{http: config.HTTP{Pprof: true}})
	n.want(http.StatusOK, "GET /debug/pprof/heap", nil)
	n.want(http.StatusNotFound, "GET /debug/pprof/other", nil)
	n.want(http.StatusBadRequest, "GET /debug/pprof/profile?seconds=301", nil)

	// Of two at once, the only one to end is the one refused.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	responses := make(chan *http.Response, 2)
	for range 2 {
		req := n.request("GET /debug/pprof/profile", nil).WithContext(ctx)
		go func() {
			if res, err := http.DefaultClient.Do(req); err == nil { //nolint:bodyclose // closed below, or by cancel
				responses <- res
			}
		}()
	}
	res := <-responses
	defer res.Body.Close()
	n.check(http.StatusConflict, res)
}
