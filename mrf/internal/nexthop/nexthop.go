// Package nexthop finds where a number or a URI leads: ENUM (RFC 6116), and then the
// servers of a SIP domain (RFC 3263).
package nexthop

import (
	"context"
	"fmt"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Config is what a Resolver is made from.
type Config struct {
	DNS  config.DNS
	ENUM config.ENUM
	// Listening limits the results to the transports and address families that we have.
	Listening []transport.Endpoint
	// Exchange, if set, replaces the network.
	Exchange Exchanger
	// Trace, if set, is told each step. The queries of a look-up then go one at a time.
	Trace func(step, text string)
}

// Resolver may be used from any goroutine. It has goroutines only while someone waits for it.
type Resolver struct {
	config    Config
	system    system // zero when DNS servers are configured
	sip, enum *cache
	down      downList
}

// New reads the system's files if no DNS servers are configured, and sends nothing.
func New(cfg Config) *Resolver {
	r := &Resolver{config: cfg}
	servers := cfg.DNS.Servers
	if len(servers) == 0 {
		r.system = readSystem(resolvConfPath, hostsPath())
		servers = r.system.servers
	}
	r.sip = newCache(newClient(servers, cfg.Exchange))
	if len(cfg.ENUM.Servers) > 0 {
		servers = cfg.ENUM.Servers
	}
	// A cache of their own keeps many numbers from pushing out the few gateways.
	r.enum = newCache(newClient(servers, cfg.Exchange))
	return r
}

type urgentKey struct{}

// Urgently marks the look-ups of an emergency call. They are made even if the same query has
// just failed, or ordinary calls have as many in progress as they may.
func Urgently(ctx context.Context) context.Context { return context.WithValue(ctx, urgentKey{}, true) }

func isUrgent(ctx context.Context) bool { return ctx.Value(urgentKey{}) != nil }

func (r *Resolver) tracef(step, format string, args ...any) {
	if r.config.Trace != nil {
		r.config.Trace(step, fmt.Sprintf(format, args...))
	}
}

// together runs look-ups side by side, unless they are traced.
func (r *Resolver) together(count int, lookUp func(i int)) {
	if r.config.Trace == nil {
		loop.Together(count, lookUp)
		return
	}
	for i := range count {
		lookUp(i)
	}
}
