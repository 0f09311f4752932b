// Package web is the server's HTTP interface: health, metrics, the API and the console.
package web

import (
	"context"
	_ "embed"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// MaxConnections is as many as are taken where descriptors are plentiful.
const MaxConnections = 256

// What a client can take.
const (
	maxHeaderBytes = 16 << 10
	idleTime       = 30 * time.Second
)

//go:embed openapi.yaml
var openAPI []byte

// Parts are what the HTTP interface shows and controls.
type Parts struct {
	Calls *callinfo.Registry
	// Ready reports whether new calls are taken.
	Ready   func() bool
	Prompts *prompts.Library
	Engine  *rtpengine.Engine
	// Store is nil if none is configured.
	Store *store.Store
	// Metrics, if set, serves GET /metrics.
	Metrics http.Handler
	// Routes are those of the services, each of which has a package of its own. They are guarded as the rest of the API is.
	Routes []httpapi.Route
	// Connections, if set, says how many may be open now.
	Connections func() int
	Log         *slog.Logger
}

// Server serves HTTP for one node.
type Server struct {
	config  config.HTTP
	parts   Parts
	http    *http.Server
	started time.Time
	history history
	turn    sync.Mutex    // see inTurn
	uploads chan struct{} // holds one for each under way
	// audio is the seconds of the prompts that are being sent, each of which is in memory whole.
	audio *semaphore.Weighted
	// transferTime is for one audio file, up or down, and for converting an upload.
	transferTime time.Duration
}

// NewServer returns a server that has yet to Serve.
func NewServer(cfg config.HTTP, parts Parts) *Server {
	if parts.Connections == nil {
		parts.Connections = func() int { return MaxConnections }
	}
	s := &Server{
		config: cfg, parts: parts, started: time.Now(),
		uploads: make(chan struct{}, maxUploads), audio: semaphore.NewWeighted(maxAudioSeconds), transferTime: 5 * time.Minute,
	}
	s.http = &http.Server{
		Handler:        s.handler(),
		MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout:    httpapi.ReadTime,
		WriteTimeout:   httpapi.WriteTime,
		IdleTimeout:    idleTime,
		ConnState:      noteState,
		ErrorLog:       slog.NewLogLogger(parts.Log.Handler(), slog.LevelDebug),
	}
	return s
}

// Serve returns [http.ErrServerClosed] after Close, once unfinished uploads are cleared away.
// Call it once.
func (s *Server) Serve(listener net.Listener) error {
	if s.config.Token == "" && !s.config.Listen.Addr().IsLoopback() {
		s.parts.Log.Warn("the console and the API are served only to loopback, as http.token is not set", "listen", s.config.Listen)
	}
	ctx, stop := context.WithCancel(context.Background())
	s.http.BaseContext = func(net.Listener) context.Context { return ctx }
	var sampling sync.WaitGroup
	sampling.Go(func() { s.history.follow(ctx, s.read) })

	err := s.http.Serve(limitListener(listener, s.parts.Connections))
	s.Close()
	stop()
	sampling.Wait()
	for range maxUploads {
		s.uploads <- struct{}{}
	}
	return err
}

// Close drops every connection.
func (s *Server) Close() { s.http.Close() }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.http.Handler.ServeHTTP(w, r) }

func (s *Server) openRoutes() []httpapi.Route {
	routes := []httpapi.Route{{Pattern: "GET /healthz", Handler: serveHealth}, {Pattern: "GET /readyz", Handler: s.serveReadiness}}
	if s.parts.Metrics != nil {
		routes = append(routes, httpapi.Route{Pattern: "GET /metrics", Handler: s.inTurn(s.parts.Metrics.ServeHTTP)})
	}
	return routes
}

func (s *Server) guardedRoutes() []httpapi.Route {
	routes := []httpapi.Route{
		{Pattern: "GET /api/v1/openapi.yaml", Handler: serveOpenAPI},
		{Pattern: "GET /api/v1/status", Handler: s.serveStatus},
		{Pattern: "GET /api/v1/calls", Handler: s.inTurn(s.listCalls)},
		{Pattern: "GET /api/v1/calls/{id}", Handler: s.showCall},
		{Pattern: "DELETE /api/v1/calls/{id}", Handler: s.endCall},
		{Pattern: "GET /api/v1/prompts", Handler: s.listPrompts},
		{Pattern: "GET /api/v1/prompts/{name...}", Handler: s.playPrompt},
		{Pattern: "PUT /api/v1/prompts/{name...}", Handler: s.putPrompt},
		{Pattern: "DELETE /api/v1/prompts/{name...}", Handler: s.removePrompt},
	}
	if s.config.Pprof {
		routes = append(routes, httpapi.Route{Pattern: "GET /debug/pprof/{name}", Handler: serveProfile})
	}
	return append(routes, s.parts.Routes...)
}

func (s *Server) handler() http.Handler {
	guarded, page, all := http.NewServeMux(), http.NewServeMux(), http.NewServeMux()
	for _, route := range s.guardedRoutes() {
		guarded.Handle(route.Pattern, route.Handler)
	}
	for _, route := range s.openRoutes() {
		all.Handle(route.Pattern, route.Handler)
	}
	page.Handle("GET /", console())

	api := sameOriginOnly(explainMisses(guarded))
	if s.config.Token == "" {
		api = loopbackOnly(api)
		all.Handle("/", loopbackOnly(page))
	} else {
		api = tokenOnly(s.config.Token, api)
		all.Handle("/", page) // it holds no data, and has to ask for the token
	}
	all.Handle("/api/", api)
	all.Handle("/debug/", api)
	return withSafeHeaders(all)
}

func serveHealth(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") }

func (s *Server) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	if !s.parts.Ready() {
		http.Error(w, "shutting down", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(openAPI) // fails only if the client has gone
}
