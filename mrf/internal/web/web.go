// Package web is the server's HTTP interface.
package web

import (
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/service"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Parts are what the HTTP interface shows and controls.
type Parts struct {
	Board   *service.Switchboard
	Prompts *prompts.Library
	Engine  *rtpengine.Engine
	// Metrics, if set, serves GET /metrics.
	Metrics http.Handler
	Log     *slog.Logger
}

// NewServer returns the HTTP server.
func NewServer(cfg config.HTTP, parts Parts) *http.Server {
	board, log := parts.Board, parts.Log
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
	if parts.Metrics != nil {
		routes.Handle("GET /metrics", parts.Metrics)
	}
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
