package web

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/ims-mrf/mrf/mrf/internal/service"
)

const (
	defaultPageSize = "100"
	maxPageSize     = 1000
)

func listCalls(board *service.Switchboard) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), defaultPageSize))
		if err != nil || limit < 1 || limit > maxPageSize {
			writeJSON(w, http.StatusBadRequest, problem{"limit must be a number from 1 to 1000"})
			return
		}
		after, err := strconv.ParseUint(cmp.Or(query.Get("after"), "0"), 10, 64)
		if err != nil {
			writeJSON(w, http.StatusBadRequest, problem{"after must be the next of an earlier page"})
			return
		}
		writeJSON(w, http.StatusOK, board.Calls(after, limit))
	}
}

// problem is the body of every failed API request.
type problem struct {
	Error string `json:"error"`
}

func writeJSON[T service.Page | problem](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}
