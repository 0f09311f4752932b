package admit

import (
	"context"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/route"
)

// A drained server stays until no INVITE has come for quietTime, but no longer than maxLinger.
const (
	quietTime = time.Second
	maxLinger = 5 * time.Second
)

// The states of a Gate, which only go forward.
const (
	open     int32 = iota
	draining       // only emergency calls are taken, as there may be no other server
	closed
)

// Close refuses every call from now on.
func (g *Gate) Close() { g.state.Store(closed) }

// IsDraining reports whether ordinary calls are refused for good.
func (g *Gate) IsDraining() bool { return g.state.Load() != open }

func (g *Gate) takesWhileDraining(urgency route.Urgency, active int) bool {
	return g.state.Load() == draining && urgency == route.Emergency && g.limits.Load().exempt(urgency, active)
}

// Drain refuses all but emergency calls, and waits for the active calls until ctx ends. It then
// lingers while INVITEs still come, so that their proxy hears a 503 and tries another server at
// once, where silence would cost it a timeout.
func (g *Gate) Drain(ctx context.Context, active func() int) {
	g.state.CompareAndSwap(open, draining)
	waitWhile(ctx, func() bool { return active() > 0 })
	ctx, cancel := context.WithTimeout(ctx, maxLinger)
	defer cancel()
	waitWhile(ctx, func() bool { return time.Since(g.epoch) < time.Duration(g.quietAt.Load()) })
}

// CloseWhenIdle waits, until ctx ends, for a moment with no call. ifIdle must run its argument
// in such a moment, before another call can be confirmed.
func (g *Gate) CloseWhenIdle(ctx context.Context, ifIdle func(func()) bool) {
	waitWhile(ctx, func() bool { return !ifIdle(g.Close) })
}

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
