package web

import (
	"net/http"
	"runtime"
	"runtime/pprof"
	"strconv"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

const maxProfileSeconds = 300

// serveProfile answers go tool pprof. Importing net/http/pprof would also open the
// profiles on the default mux of every program that embeds the server.
func serveProfile(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	if name == "profile" {
		serveCPUProfile(w, r)
		return
	}
	profile := pprof.Lookup(name)
	if profile == nil {
		httpapi.Fail(w, http.StatusNotFound, "the profiles are profile (CPU), heap, allocs and goroutine")
		return
	}
	if r.URL.Query().Get("gc") == "1" { // as in net/http/pprof, to show only what is live
		runtime.GC()
	}
	debug, _ := strconv.Atoi(r.URL.Query().Get("debug"))
	w.Header().Set("Content-Type", "application/octet-stream")
	_ = profile.WriteTo(w, debug) // fails only if the client has gone
}

func serveCPUProfile(w http.ResponseWriter, r *http.Request) {
	p := httpapi.Params{Values: r.URL.Query()}
	length := time.Duration(p.Number("seconds", 30, 1, maxProfileSeconds)) * time.Second
	if p.Mistake != "" {
		httpapi.Fail(w, http.StatusBadRequest, p.Mistake)
		return
	}
	httpapi.AllowTime(w, length+httpapi.ReadTime)
	w.Header().Set("Content-Type", "application/octet-stream")
	if err := pprof.StartCPUProfile(w); err != nil {
		httpapi.Fail(w, http.StatusConflict, err.Error())
		return
	}
	defer pprof.StopCPUProfile()
	select {
	case <-time.After(length):
	case <-r.Context().Done():
	}
}
