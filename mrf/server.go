// Package mrf is a media resource function for IMS and SIP networks: a SIP server that
// plays announcements, guidance and ringback.
package mrf

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/internal/mask"
	"github.com/ims-mrf/mrf/mrf/internal/metrics"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/records"
	"github.com/ims-mrf/mrf/mrf/internal/rulecount"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/mrf/internal/switches"
	"github.com/ims-mrf/mrf/mrf/internal/web"
	"github.com/ims-mrf/mrf/mrf/internal/web/ruleapi"
	"github.com/ims-mrf/mrf/mrf/internal/web/subscriberapi"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// farewellTime is how long a stopping server waits for its peers to confirm the end of their calls.
const farewellTime = 2 * time.Second

// Server is one media resource function.
type Server struct {
	initial  *config.Config // what the sockets and the engine were made from
	log      *slog.Logger
	masking  atomic.Bool // of numbers in log
	monitor  monitor
	prompts  *prompts.Library
	store    *store.Store // nil without state.dir and state.database
	profiles *profiles.Directory
	switches *switches.Keeper
	engine   *rtpengine.Engine
	meter    *loadMeter
	certs    *certs.Store // nil without sip.tls
	sip      *transport.Transport
	http     *net.TCPListener // nil when HTTP is off
	reloaded chan struct{}
	drain    chan struct{}

	mu      sync.Mutex
	current *config.Config
	board   *switchboard.Switchboard // nil until Run
	stopped bool
}

// New loads the prompts and binds every socket, so that calls wait from then on and are
// served once Run begins. Only Run releases what New took. A nil log is silent.
// The zero fields of cfg get their defaults, as [config.Config.Complete] says.
func New(cfg *config.Config, log *slog.Logger) (*Server, error) {
	cfg, err := cfg.Complete()
	if err != nil {
		return nil, err
	}
	return assemble(cfg, nil, orSilent(log))
}

func orSilent(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}

// assemble takes a complete configuration, and its HTTP listener if that is bound already.
func assemble(cfg *config.Config, http *net.TCPListener, log *slog.Logger) (_ *Server, err error) {
	s := &Server{initial: new(*cfg), current: cfg, http: http, reloaded: make(chan struct{}, 1), drain: make(chan struct{}, 1)}
	s.initial.Rules = nil // so that a reload frees them
	s.masking.Store(cfg.Log.MaskNumbers)
	s.log, s.monitor.Metrics = mask.Logger(log, &s.masking), metrics.New()
	if s.certs, err = certs.Open(cfg.SIP.TLS); err != nil {
		return nil, err
	}
	if s.prompts, err = openPrompts(cfg, s.log); err != nil {
		return nil, err
	}
	if s.store, err = openStore(cfg.State, s.log); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.store.Close()
		}
	}()
	if s.engine, err = startEngine(cfg.RTP, s.log); err != nil {
		return nil, err
	}
	s.meter = newLoadMeter(s.engine, cfg.RTP.Shards, s.store.Descriptors(), log)
	if err := s.bind(cfg); err != nil {
		s.engine.Close()
		return nil, err
	}
	s.ownPorts().guard(s.engine)
	s.profiles = newDirectory(s.store, profiles.Options{Observe: s.monitor.ProfileQueried, Log: s.log})
	s.switches, s.monitor.ruleCalls = switches.Load(s.store, cfg.State, s.log), rulecount.New()
	s.warnOfMissingPrompts(cfg)
	s.warnOfMissingStore(cfg)
	return s, nil
}

// bind takes the rest of what the server needs of the host, or else none of it.
func (s *Server) bind(cfg *config.Config) (err error) {
	if s.sip, err = listenSIP(cfg.SIP, s.certs, s.meter.descriptors.sip, s.log); err != nil {
		return err
	}
	if cfg.HTTP.Listen.IsValid() && s.http == nil {
		s.http, err = listenHTTP(cfg.HTTP.Listen)
	}
	if err == nil {
		s.monitor.records, err = records.Open(cfg.Records.File, s.log)
	}
	if err == nil { // last, as it can reset a network card
		if err = s.engine.Prepare(mediaAddresses(cfg)...); err != nil {
			s.monitor.records.Close(0)
		}
	}
	if err != nil {
		if s.http != nil {
			s.http.Close()
		}
		s.sip.Close()
	}
	return err
}

// SIPListeners returns the SIP listeners with the ports that they were given.
func (s *Server) SIPListeners() []config.Listener {
	var listeners []config.Listener
	for _, endpoint := range s.sip.Endpoints() {
		listeners = append(listeners, config.Listener{Transport: config.Transport(strings.ToLower(string(endpoint.Protocol))), Address: endpoint.Addr})
	}
	return listeners
}

// HTTPAddr returns the HTTP address as it was bound, or the zero value when HTTP is off.
func (s *Server) HTTPAddr() netip.AddrPort {
	if s.http == nil {
		return netip.AddrPort{}
	}
	bound := netip.MustParseAddrPort(s.http.Addr().String())
	return netip.AddrPortFrom(s.initial.HTTP.Listen.Addr(), bound.Port())
}

// Run serves until ctx ends or a [Server.Drain] is over. It then ends every call with a BYE or
// a final response, and releases everything. Call it once.
func (s *Server) Run(ctx context.Context) error {
	defer s.engine.Close()
	defer s.store.Close()
	defer s.monitor.records.Close(recordsFlushTime)
	board := s.startBoard()

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.prompts.Watch(ctx) })
	group.Go(func() error {
		s.checkPromptsAfterReloads(ctx)
		return nil
	})
	group.Go(func() error {
		s.meter.run(ctx)
		return nil
	})
	group.Go(func() error {
		s.switches.Follow(ctx)
		return nil
	})
	if s.certs != nil {
		group.Go(func() error {
			s.certs.Watch(ctx, s.log)
			return nil
		})
	}
	webServer := web.NewServer(s.initial.HTTP, web.Parts{
		Calls: board.Calls, Ready: board.Ready, Prompts: s.prompts, Engine: s.engine, Store: s.store, Metrics: s.metricsHandler(board),
		Connections: s.meter.descriptors.httpConnections, Log: s.log,
		Routes: slices.Concat(
			subscriberapi.Routes(subscriberapi.Parts{Store: s.store, Config: s.config, Prompts: s.prompts, Changed: s.profiles.Changed, Log: s.log}),
			ruleapi.Routes(ruleapi.Parts{Config: s.config, Switches: s.switches, Counts: s.monitor.ruleCalls}),
		),
	})
	if s.http != nil {
		group.Go(func() error { return ignore(webServer.Serve(s.http), http.ErrServerClosed) })
	}

	select {
	case <-ctx.Done():
	case <-s.drain:
		s.letCallsFinish(ctx, board)
		stop()
	}
	s.mu.Lock()
	s.stopped = true
	s.mu.Unlock()
	farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewellTime)
	defer cancel()
	board.Close(farewell)
	webServer.Close()
	return group.Wait()
}

// Drain makes the server answer new calls, OPTIONS and /readyz with 503, and makes Run return
// once the calls in progress are over, or have had calls.drain_timeout. Emergency calls are still
// taken, and are waited for without limit. Answered calls that were put through go by
// calls.drain_answered. The end of Run's context cuts all that short.
// Drain does not wait, and may be called at any time, from any goroutine.
func (s *Server) Drain() {
	select {
	case s.drain <- struct{}{}:
	default:
	}
}

func (s *Server) letCallsFinish(ctx context.Context, board *switchboard.Switchboard) {
	s.mu.Lock()
	timeout := s.current.Calls.DrainTimeout
	s.mu.Unlock()
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	s.log.Info("draining", "calls", board.Stats().Calls, "timeout", timeout)
	board.Drain(limited)
	board.FinishEmergencyCalls(ctx)
}

func (s *Server) startBoard() *switchboard.Switchboard {
	s.mu.Lock()
	defer s.mu.Unlock()
	cfg := s.current
	s.board = switchboard.Start(cfg, switchboard.Parts{
		Transport: s.sip, OpenStream: s.meter.openStream, Load: s.meter.load, Prompts: s.prompts, Profiles: s.profiles, Observer: &s.monitor, Log: s.log,
		Switches: s.switches.Current, RuleCalls: s.monitor.ruleCalls,
	})
	s.log.Info("serving", "rtp_backend", s.engine.Backend().String(), "rtp_ports", cfg.RTP.Ports.String(), "country", cfg.Country, "rules", len(cfg.Rules))
	return s.board
}

// config returns the configuration that is in force.
func (s *Server) config() *config.Config {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

func ignore(err, expected error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}
