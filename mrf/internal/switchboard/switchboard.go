// Package switchboard takes every call: it has it admitted and routed, and starts its app.
package switchboard

import (
	"context"
	"log/slog"
	"net/netip"
	"reflect"
	"sync/atomic"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/app/assist"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/dtmf"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/rulecount"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/prompts"
)

// Parts are what the services work with.
type Parts struct {
	Transport  *transport.Transport
	OpenStream media.Opener
	Prompts    *prompts.Library
	Log        *slog.Logger
	// Load, if set, is asked at each INVITE, and must be quick.
	Load func() admit.Load
	// Switches, if set, is asked at each INVITE too.
	Switches func() rules.Switches
	// Profiles, which the Switchboard owns, is made without a store if it is nil.
	Profiles *profiles.Directory
	// RuleCalls, if set, gets the count of each rule's calls.
	RuleCalls *rulecount.Counts
	// Observer may be nil.
	Observer Observer
	// ExchangeDNS, if set, replaces the network, for tests in fake time.
	ExchangeDNS nexthop.Exchanger
}

// Switchboard is the SIP side of a running server.
type Switchboard struct {
	Calls *callinfo.Registry

	parts    Parts
	stack    *stack.Stack
	agent    *ua.Agent
	gate     *admit.Gate
	refusals refusalLog
	services services
	assisted assist.Calls
	settings atomic.Pointer[call.Environment]
}

// Start takes calls on the transport, which the Switchboard then owns.
func Start(cfg *config.Config, parts Parts) *Switchboard {
	if parts.Observer == nil {
		parts.Observer = unobserved{}
	}
	if parts.Load == nil {
		parts.Load = func() admit.Load { return admit.Load{} }
	}
	if parts.Switches == nil {
		parts.Switches = func() rules.Switches { return nil }
	}
	if parts.Profiles == nil {
		parts.Profiles = profiles.New(profiles.Options{Log: parts.Log})
	}
	if parts.RuleCalls == nil {
		parts.RuleCalls = rulecount.New()
	}
	s := &Switchboard{Calls: callinfo.NewRegistry(parts.Observer, parts.Log), parts: parts, gate: admit.NewGate()}
	s.services = allServices(&s.assisted)
	s.stack = stack.New(parts.Transport, stack.Config{
		Trusted:   func(addr netip.Addr) bool { return transport.Networks(s.sipConfig().Trusted).Contain(addr) },
		BehindNAT: func(addr netip.Addr) bool { return transport.Networks(s.sipConfig().BehindNAT).Contain(addr) },
		Refused:   s.reportRefusal,
		Trace:     s.Calls.Trace,
		Locate:    s.locate,
	})
	s.agent = ua.New(s.stack, ua.Config{
		Accept:       dtmf.MediaTypes,
		Admit:        s.screen,
		Overload:     &ua.Overload{Refusal: s.overloadRefusal, Shed: s.reportRefusal},
		Urgent:       func(invite *transaction.Received) bool { return s.gate.Favours(s.urgencyOf(invite)) },
		Handling:     func(invite *transaction.Received) ua.Handling { return handlingOf(new(s.planOf(invite))) },
		Invited:      s.serve,
		Unresponsive: func(server transport.Endpoint) { s.settings.Load().Resolver.MarkDown(server) },
		Always: func(invite *transaction.Received) sipmsg.Headers {
			return ims.ChargingVectorOf(invite.Headers).Response(s.sipConfig().Domain)
		},
		Session: func() ua.SessionPolicy {
			sip := s.sipConfig()
			return ua.SessionPolicy{Interval: sip.SessionExpires, Min: sip.MinSessionExpires}
		},
	})
	s.Reconfigure(cfg)
	s.stack.Start()
	return s
}

func (s *Switchboard) locate(ctx context.Context, uri sipmsg.URI, urgent bool, report func([]transport.Endpoint)) error {
	if urgent {
		ctx = nexthop.Urgently(ctx)
	}
	return s.settings.Load().Resolver.Search(ctx, uri, report)
}

func (s *Switchboard) sipConfig() *config.SIP { return &s.settings.Load().Config.SIP }

// Reconfigure applies to the calls that begin after it returns.
func (s *Switchboard) Reconfigure(cfg *config.Config) {
	env := &call.Environment{
		Config: cfg, Numbers: number.PlanOf(cfg.Country), Agent: s.agent, Listeners: s.parts.Transport.Endpoints(),
		OpenStream: s.parts.OpenStream, Prompts: s.parts.Prompts, Calls: s.Calls, Observer: s.parts.Observer, Log: s.parts.Log,
		Switches: s.parts.Switches,
	}
	// The cache outlives a reload that leaves DNS alone.
	if old := s.settings.Load(); old != nil && reflect.DeepEqual(old.Config.DNS, cfg.DNS) && reflect.DeepEqual(old.Config.ENUM, cfg.ENUM) {
		env.Resolver = old.Resolver
	} else {
		env.Resolver = nexthop.New(nexthop.Config{DNS: cfg.DNS, ENUM: cfg.ENUM, Listening: env.Listeners, Exchange: s.parts.ExchangeDNS})
	}
	env.Routes = route.NewTable(cfg, s.services.forRouting())
	s.settings.Store(env)
	s.gate.SetLimits(cfg.Calls)
	s.Calls.SetMasking(cfg.Log)
	s.parts.RuleCalls.Keep(cfg.Rules)
}

// Ready reports whether new calls are taken.
func (s *Switchboard) Ready() bool { return !s.gate.IsDraining() }

// Stats counts what is alive.
type Stats struct {
	Calls int
	ua.Stats
}

// Stats may be called from any goroutine.
func (s *Switchboard) Stats() Stats { return Stats{s.Calls.Active(), s.agent.Stats()} }

// Drain takes only emergency calls from now on, and waits for those in progress until ctx ends.
func (s *Switchboard) Drain(ctx context.Context) { s.gate.Drain(ctx, s.Calls.Active) }

// FinishEmergencyCalls follows Drain. It ends the other calls, but for those that calls.drain_answered
// spares, and waits until no call is left, or ctx ends.
func (s *Switchboard) FinishEmergencyCalls(ctx context.Context) {
	answered := s.settings.Load().Config.Calls.DrainAnswered
	ordinary, emergency := s.Calls.ShutdownOrdinary(answered)
	if answered == config.WaitForAnswered && ordinary > 0 && ctx.Err() == nil {
		s.parts.Log.Info("waiting for answered calls to end")
	}
	if emergency > 0 && ctx.Err() == nil {
		s.parts.Log.Warn("waiting for emergency calls to end", "calls", emergency)
	}
	s.gate.CloseWhenIdle(ctx, s.Calls.IfIdle)
}

// Close ends or leaves every call, and waits for the peers' last responses until ctx ends.
func (s *Switchboard) Close(ctx context.Context) {
	s.gate.Close()
	if s.settings.Load().Config.Calls.DrainAnswered == config.LeaveAnswered {
		s.Calls.Leave()
	} else {
		s.Calls.Shutdown()
	}
	s.stack.Close(ctx)
	s.parts.Profiles.Close()
}
