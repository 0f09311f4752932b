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

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/player"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/transport"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
	"github.com/ims-mrf/mrf/prompts"
)

// Parts are what the services work with.
type Parts struct {
	Transport  *transport.Transport
	OpenStream player.Opener
	Prompts    *prompts.Library
	Log        *slog.Logger
	// ExchangeDNS, if set, replaces the network, for tests in fake time.
	ExchangeDNS nexthop.Exchanger
}

// Switchboard takes every call, and knows those in progress.
type Switchboard struct {
	parts     Parts
	settings  atomic.Pointer[settings]
	assisted  assisted
	agent     *ua.Agent
	endpoints []transport.Endpoint
	started   chan struct{}
	closing   atomic.Bool

	mu     sync.Mutex
	calls  map[uint64]*call
	lastID uint64
	ended  sync.WaitGroup
}

// Start takes calls on the transport, which the Switchboard then owns.
func Start(cfg *config.Config, parts Parts) *Switchboard {
	s := &Switchboard{parts: parts, endpoints: parts.Transport.Endpoints(), calls: map[uint64]*call{}, started: make(chan struct{})}
	defer close(s.started)
	s.Reconfigure(cfg)
	s.agent = ua.Start(parts.Transport, ua.Config{
		Trusted: s.Trusts,
		Admit:   s.admit,
		Invited: s.serve,
		Refused: s.logRefusal,
		Locate: func(ctx context.Context, uri sipmsg.URI) ([]transport.Endpoint, error) {
			return s.settings.Load().resolver.Locate(ctx, uri)
		},
		Unresponsive: func(server transport.Endpoint) { s.settings.Load().resolver.MarkDown(server) },
		Always: func(req *transaction.Received) sipmsg.Headers {
			return ims.ChargingVectorOf(req.Headers).Response(s.config().SIP.Domain)
		},
		Session: func() ua.SessionPolicy {
			sip := &s.config().SIP
			return ua.SessionPolicy{Interval: sip.SessionExpires, Min: sip.MinSessionExpires}
		},
	})
	return s
}

// settings are one configuration, ready for use.
type settings struct {
	config   *config.Config
	rules    *rules.Table
	resolver *nexthop.Resolver
}

// Reconfigure applies to the calls that begin after it returns.
func (s *Switchboard) Reconfigure(cfg *config.Config) {
	next := &settings{config: cfg, rules: rules.Compile(cfg)}
	// The cache outlives a reload that leaves DNS alone.
	if old := s.settings.Load(); old != nil && reflect.DeepEqual(old.config.DNS, cfg.DNS) && reflect.DeepEqual(old.config.ENUM, cfg.ENUM) {
		next.resolver = old.resolver
	} else {
		next.resolver = nexthop.New(nexthop.Config{DNS: cfg.DNS, ENUM: cfg.ENUM, Listening: s.endpoints, Exchange: s.parts.ExchangeDNS})
	}
	s.settings.Store(next)
}

func (s *Switchboard) config() *config.Config { return s.settings.Load().config }

// Trusts reports whether an address is in one of the trusted networks.
func (s *Switchboard) Trusts(addr netip.Addr) bool { return within(s.config().SIP.Trusted, addr) }

func within(networks []netip.Prefix, addr netip.Addr) bool {
	addr = addr.WithZone("")
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// Ready reports whether new calls are taken.
func (s *Switchboard) Ready() bool { return !s.closing.Load() }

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

func unavailable(why string) ua.Reply {
	refusal := ua.Refusal(sipmsg.ServiceUnavailable, why)
	refusal.Headers.Add("Retry-After", "5")
	return refusal
}

var (
	refusalClosing = unavailable("the server is shutting down")
	refusalFull    = unavailable("the server has its maximum number of calls")
)

func (s *Switchboard) admit(req *transaction.Received) (ua.Reply, bool) {
	switch {
	case s.closing.Load():
		return refusalClosing, false
	case s.active() >= s.config().Calls.MaxActive && s.active() >= s.settings.Load().capacityFor(req.Message):
		return refusalFull, false
	}
	return ua.Reply{}, true
}

// logRefusal keeps strangers and floods at debug level, so that they cannot fill the disk.
func (s *Switchboard) logRefusal(req *transaction.Received, refusal ua.Reply) {
	level := slog.LevelInfo
	if refusal.Status == sipmsg.Forbidden || refusal.Status == sipmsg.ServiceUnavailable {
		level = slog.LevelDebug
	}
	s.parts.Log.LogAttrs(context.Background(), level, "call refused",
		slog.String("call_id", req.ID.CallID), slog.String("source", req.Flow.Remote.String()),
		slog.Int("status", int(refusal.Status)), slog.String("warning", refusal.Headers.Get("Warning")))
}

func (s *Switchboard) serve(in *ua.Incoming) {
	<-s.started
	c := newCall(s, in)
	// Calls that were admitted together may not all fit.
	if refusal, added := s.add(c); !added {
		in.End(refusal)
		s.logRefusal(in.Request.Received, refusal)
		return
	}
	c.start()
}

func (s *Switchboard) add(c *call) (ua.Reply, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closing.Load():
		return refusalClosing, false
	case len(s.calls) >= c.config.Calls.MaxActive && len(s.calls) >= c.capacityFor(c.in.Request.Message):
		return refusalFull, false
	}
	s.lastID++
	c.id = s.lastID
	s.calls[c.id] = c
	s.ended.Add(1)
	return ua.Reply{}, true
}

func (s *Switchboard) remove(c *call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.calls, c.id)
	s.ended.Done()
}

// Close ends every call properly, and waits for the peers' last responses until ctx ends.
func (s *Switchboard) Close(ctx context.Context) {
	s.mu.Lock()
	s.closing.Store(true)
	for _, c := range s.calls {
		c.in.Loop().Post(func() { c.end(Shutdown, failure(sipmsg.ServiceUnavailable, ims.TemporaryFailure)) })
	}
	s.mu.Unlock()
	s.ended.Wait()
	s.agent.Close(ctx)
}
