// Package load places calls at a steady rate, and keeps count of how they went.
package load

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/spread"
	"github.com/ims-mrf/mrf/mrf/caller"
)

const (
	// UntilHangUp is the Hold of calls that last until Group.HangUp.
	UntilHangUp time.Duration = -1

	// patience is how long a call may take to be up. It allows for guidance.
	patience = 10 * time.Second
	// farewellTime allows a CANCEL or BYE two retransmissions.
	farewellTime = 3 * time.Second
	hangUpRate   = 4000
	maxOpenShort = 100_000
	maxCauses    = 20
)

var (
	errNotUp     = errors.New("not set up within " + patience.String())
	errUnending  = errors.New("no response to CANCEL or BYE")
	errCutShort  = errors.New("not set up when the run ended")
	errTooMany   = errors.New("not placed, as too many calls were open")
	errOtherwise = errors.New("other causes")
)

// Line is a call in progress. HangUp must not wait for its events to be handled.
type Line interface{ HangUp() }

// Plan describes the calls of a Group.
type Plan struct {
	// Dial must not wait for the call's events to be handled.
	Dial func(caller.Dialing) Line
	// Media is the RTP address of the nth call.
	Media func(n int) netip.AddrPort
	// IsUp says whether an event completes a call's set-up.
	IsUp func(caller.Event) bool
	// Hold is the time from then until we hang up.
	Hold time.Duration
	// OnMedia, if set, hears of each change of the nth call's source, and of its end as no source.
	OnMedia func(n int, e caller.Event)
}

// Counts says how a Group's calls have gone so far.
type Counts struct {
	Placed, Up, Failed int
	// Pending calls are neither up nor failed yet.
	Pending int
}

// Group is a set of like calls.
type Group struct {
	plan Plan

	mu       sync.Mutex
	counts   Counts
	open     map[*call]struct{}
	failures map[string]int
	setup    spread.Histogram
}

func NewGroup(plan Plan) *Group {
	return &Group{plan: plan, open: map[*call]struct{}{}, failures: map[string]int{}, setup: spread.New()}
}

// Place makes count calls at a rate a second, or fewer if ctx ends. It does not wait for
// responses, so a slow server gets no less load.
func (g *Group) Place(ctx context.Context, count, rate int) {
	Pace(ctx, count, rate, g.place)
}

// Pace does something count times at a rate a second, or until ctx ends. It catches up after a stall at a
// bounded multiple of the rate, so as not to flood.
func Pace(ctx context.Context, count, rate int, do func(n int)) {
	const interval = 2 * time.Millisecond
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	burst := 1 + int(10*interval.Seconds()*float64(rate))
	for began, n := time.Now(), 0; n < count; {
		for due := min(count, n+burst, 1+int(time.Since(began).Seconds()*float64(rate))); n < due; n++ {
			do(n)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (g *Group) Counts() Counts {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.counts
}

// HangUp ends the calls that are held, lets short ones run out, and waits for a bounded time.
// The Group counts nothing more after that.
func (g *Group) HangUp() (failures map[string]int, setup spread.Histogram) {
	calls := g.openCalls()
	if g.plan.Hold != UntilHangUp {
		g.awaitEnd(time.Second)
		calls = g.openCalls()
	}
	Pace(context.Background(), len(calls), hangUpRate, func(n int) {
		g.mu.Lock()
		defer g.mu.Unlock()
		calls[n].line.HangUp()
	})
	g.awaitEnd(farewellTime)

	g.mu.Lock()
	defer g.mu.Unlock()
	for c := range g.open {
		if c.responded {
			c.finish(errUnending)
		} else {
			c.finish(caller.ErrNoResponse)
		}
	}
	return g.failures, g.setup
}

func (g *Group) openCalls() []*call {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Collect(maps.Keys(g.open))
}

func (g *Group) awaitEnd(limit time.Duration) {
	for deadline := time.Now().Add(limit); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		g.mu.Lock()
		open := len(g.open)
		g.mu.Unlock()
		if open == 0 {
			return
		}
	}
}

func (g *Group) fail(cause error) {
	if g.failures[cause.Error()] == 0 && len(g.failures) >= maxCauses {
		cause = errOtherwise
	}
	g.failures[cause.Error()]++
	g.counts.Failed++
}
