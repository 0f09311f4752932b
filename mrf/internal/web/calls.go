package web

import (
	"math"
	"net/http"
	"strconv"

	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

const defaultCallsPage = 100

func (s *Server) listCalls(w http.ResponseWriter, r *http.Request) {
	p := httpapi.Params{Values: r.URL.Query()}
	query := callinfo.Query{
		Limit: p.Limit(defaultCallsPage), Text: p.Get("q"), After: p.Number("after", 0, 0, math.MaxInt64),
		NewestFirst: p.Choice("order", "oldest", "newest") == "newest",
	}
	switch state := p.Choice("state", "live", "ended"); {
	case p.Mistake != "":
		httpapi.Fail(w, http.StatusBadRequest, p.Mistake)
	case state == "ended":
		httpapi.Reply(w, http.StatusOK, s.parts.Calls.Recent(query))
	default:
		httpapi.Reply(w, http.StatusOK, s.parts.Calls.List(query))
	}
}

func callID(r *http.Request) uint64 {
	id, _ := strconv.ParseUint(r.PathValue("id"), 10, 64) // what it gives for a mistake is no call's ID
	return id
}

func (s *Server) showCall(w http.ResponseWriter, r *http.Request) {
	detail, found := s.parts.Calls.Find(callID(r))
	if !found {
		httpapi.Fail(w, http.StatusNotFound, "no call in progress or lately ended has that id")
		return
	}
	httpapi.Reply(w, http.StatusOK, detail)
}

func (s *Server) endCall(w http.ResponseWriter, r *http.Request) {
	if !s.parts.Calls.End(callID(r)) {
		httpapi.Fail(w, http.StatusNotFound, "no call in progress has that id")
		return
	}
	s.parts.Log.Info("call ended through the API", "id", callID(r), "client", r.RemoteAddr)
	w.WriteHeader(http.StatusNoContent)
}
