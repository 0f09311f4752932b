package web

import (
	"net/http"

	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

// explainMisses gives the mux's own 404 and 405 the form of every other error.
func explainMisses(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern == "" {
			w = missWriter{w}
		}
		mux.ServeHTTP(w, r)
	})
}

type missWriter struct{ http.ResponseWriter }

func (w missWriter) Write(text []byte) (int, error) { return len(text), nil }

func (w missWriter) WriteHeader(code int) {
	httpapi.Fail(w.ResponseWriter, code, "there is no such operation; /api/v1/openapi.yaml lists them")
}
