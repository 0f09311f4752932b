// Package web is the server's HTTP interface.
package web

import (
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/service"
)

// NewServer returns the HTTP server for a switchboard.
func NewServer(board *service.Switchboard, cfg config.HTTP, log *slog.Logger) *http.Server {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "ok")
	})
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !board.Ready() {
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	routes.Handle("GET /api/v1/calls", listCalls(board))
	if cfg.Pprof {
		routes.HandleFunc("GET /debug/pprof/{name}", serveProfile)
	}
	return &http.Server{
		Handler:           routes,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
}
