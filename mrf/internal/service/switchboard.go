// Package service decides what happens to each call, and carries it out on the legs of
// package ua. A call's code all runs in that call's loop.
package service

import (
	"context"
	"log/slog"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/prompts"
)

// A drained server stays until no INVITE has come for quietTime, but no longer than maxLinger.
const (
	quietTime = time.Second
	maxLinger = 5 * time.Second
)

// Parts are what the services work with.
type Parts struct {
	Transport  *transport.Transport
	OpenStream media.Opener
	Prompts    *prompts.Library
	Log        *slog.Logger
	// Load, if set, is asked at each INVITE, and must be quick.
	Load func() Load
	// Observer may be nil.
	Observer Observer
	// ExchangeDNS, if set, replaces the network, for tests in fake time.
	ExchangeDNS nexthop.Exchanger
}

// Switchboard takes every call, and knows those in progress.
type Switchboard struct {
	parts     Parts
	settings  atomic.Pointer[settings]
	assisted  assisted
	stack     *stack.Stack
	agent     *ua.Agent
	endpoints []transport.Endpoint
	started   chan struct{}
	epoch     time.Time
	draining  atomic.Bool
	quietAt   atomic.Int64 // the uptime at which the last INVITE is quietTime old
	tracer    tracer

	mu     sync.Mutex
	calls  map[uint64]*call
	recent []*endedCall // oldest first
	lastID uint64
	ended  sync.WaitGroup
}

// Start takes calls on the transport, which the Switchboard then owns.
func Start(cfg *config.Config, parts Parts) *Switchboard {
	if parts.Observer == nil {
		parts.Observer = unobserved{}
	}
	if parts.Load == nil {
		parts.Load = func() Load { return Load{} }
	}
	s := &Switchboard{parts: parts, endpoints: parts.Transport.Endpoints(), calls: map[uint64]*call{}, started: make(chan struct{}), epoch: time.Now()}
	defer close(s.started)
	s.Reconfigure(cfg)
	s.stack = stack.New(parts.Transport, stack.Config{
		Trusted: func(addr netip.Addr) bool { return within(s.config().SIP.Trusted, addr) },
		Refused: s.refused,
		Trace:   s.tracer.trace,
		Locate: func(ctx context.Context, uri sipmsg.URI) ([]transport.Endpoint, error) {
			return s.settings.Load().resolver.Locate(ctx, uri)
		},
	})
	s.agent = ua.New(s.stack, ua.Config{
		Admit:        s.admit,
		Urgent:       func(req *transaction.Received) bool { return s.settings.Load().headroomFor(req.Message) > 0 },
		Invited:      s.serve,
		Unresponsive: func(server transport.Endpoint) { s.settings.Load().resolver.MarkDown(server) },
		Always: func(req *transaction.Received) sipmsg.Headers {
			return ims.ChargingVectorOf(req.Headers).Response(s.config().SIP.Domain)
		},
		Session: func() ua.SessionPolicy {
			sip := &s.config().SIP
			return ua.SessionPolicy{Interval: sip.SessionExpires, Min: sip.MinSessionExpires}
		},
	})
	s.stack.Start()
	return s
}

// settings are one configuration, ready for use.
type settings struct {
	config   *config.Config
	rules    *rules.Table
	resolver *nexthop.Resolver
	limiter  *rate.Limiter
	nextHop  sipmsg.URI // the zero URI if there is none
}

// newSettings leaves the resolver to its caller.
func newSettings(cfg *config.Config) *settings {
	s := &settings{config: cfg, rules: rules.Compile(cfg), limiter: newLimiter(cfg.Calls.MaxRate)}
	s.nextHop, _ = sipmsg.ParseURI(cfg.SIP.NextHop)
	return s
}

// Reconfigure applies to the calls that begin after it returns.
func (s *Switchboard) Reconfigure(cfg *config.Config) {
	next := newSettings(cfg)
	// The cache outlives a reload that leaves DNS alone.
	if old := s.settings.Load(); old != nil && reflect.DeepEqual(old.config.DNS, cfg.DNS) && reflect.DeepEqual(old.config.ENUM, cfg.ENUM) {
		next.resolver = old.resolver
	} else {
		next.resolver = nexthop.New(nexthop.Config{DNS: cfg.DNS, ENUM: cfg.ENUM, Listening: s.endpoints, Exchange: s.parts.ExchangeDNS})
	}
	s.settings.Store(next)
}

func (s *Switchboard) config() *config.Config { return s.settings.Load().config }

func within(networks []netip.Prefix, addr netip.Addr) bool {
	addr = addr.WithZone("")
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// Ready reports whether new calls are taken.
func (s *Switchboard) Ready() bool { return !s.draining.Load() }

// Stats counts what is alive.
type Stats struct {
	Calls int
	ua.Stats
}

// Stats may be called from any goroutine.
func (s *Switchboard) Stats() Stats { return Stats{s.active(), s.agent.Stats()} }

func (s *Switchboard) active() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.calls)
}

func (s *Switchboard) serve(in *ua.Incoming) {
	<-s.started
	var c *call
	in.Loop().OnPanic = func(err error) {
		defer s.endAfterFault(in, c) // even if the fault is the log's
		s.parts.Log.Error("call ended by a fault in the server", "call_id", in.CallID(), "error", err)
	}
	c = newCall(s, in)
	// Calls that were admitted together may not all fit.
	if ground := s.add(c); ground != "" {
		in.End(overloadRefusals[ground])
		s.tracer.forget(c.ladder)
		s.refused(in.Request.Received, stack.Refusal{Reply: overloadRefusals[ground], Cause: ground})
		return
	}
	c.start()
}

// endAfterFault also serves an INVITE that is not yet a call in the table.
func (s *Switchboard) endAfterFault(in *ua.Incoming, c *call) {
	reply := failure(sipmsg.ServerError, ims.TemporaryFailure)
	if c != nil && c.id != 0 {
		c.end(InternalError, reply)
		return
	}
	in.End(reply)
	if c != nil {
		s.tracer.forget(c.ladder)
	}
}

func (s *Switchboard) add(c *call) Ground {
	load := s.parts.Load()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.draining.Load() {
		return Draining
	}
	if ground := c.limitReached(len(s.calls), load); ground != "" && !c.exempts(c.in.Request.Message, len(s.calls)) {
		return ground
	}
	s.lastID++
	c.id = s.lastID
	s.calls[c.id] = c
	s.ended.Add(1)
	return ""
}

// retire moves a call from those in progress to the recent ones. Its ladder goes on growing
// until it leaves those too.
func (s *Switchboard) retire(c *call, last View) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.calls, c.id)
	if len(s.recent) == maxRecent {
		s.tracer.forget(s.recent[0].ladder)
		s.recent[0], s.recent = nil, s.recent[1:]
	}
	s.recent = append(s.recent, &endedCall{last, c.ladder})
}

// Drain refuses new calls from now on, and waits for those in progress until ctx ends.
// It then lingers while INVITEs still come, so that their proxy hears a 503 and tries another
// server at once, where silence would cost it a timeout.
func (s *Switchboard) Drain(ctx context.Context) {
	s.draining.Store(true)
	waitWhile(ctx, func() bool { return s.active() > 0 })
	ctx, cancel := context.WithTimeout(ctx, maxLinger)
	defer cancel()
	waitWhile(ctx, func() bool { return s.uptime() < time.Duration(s.quietAt.Load()) })
}

func (s *Switchboard) uptime() time.Duration { return time.Since(s.epoch) }

func waitWhile(ctx context.Context, busy func() bool) {
	poll := time.NewTicker(20 * time.Millisecond)
	defer poll.Stop()
	for busy() {
		select {
		case <-ctx.Done():
			return
		case <-poll.C:
		}
	}
}

// Close ends every call properly, and waits for the peers' last responses until ctx ends.
func (s *Switchboard) Close(ctx context.Context) {
	s.mu.Lock()
	s.draining.Store(true)
	for _, c := range s.calls {
		c.in.Loop().Post(func() { c.end(Shutdown, failure(sipmsg.ServiceUnavailable, ims.TemporaryFailure)) })
	}
	s.mu.Unlock()
	s.ended.Wait()
	s.stack.Close(ctx)
}
