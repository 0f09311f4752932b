package chore

import (
	"context"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
)

const (
	// stint is how long a leisurely chore works between rests.
	stint = 10 * time.Millisecond
	// From busyLoad, which is the calls' share of the cores, it works only leastShare of the time.
	busyLoad, leastShare = 1.0 / 3, 1.0 / 20
	loadPeriod           = 200 * time.Millisecond
)

// Leisure has a chore for which nobody waits rest more as the calls get busier. Yielding is not enough:
// while it keeps one core busy, the system has other programs share the pacers' cores.
type Leisure struct{ began time.Time }

// NewLeisure begins the first stint.
func NewLeisure() *Leisure { return &Leisure{time.Now()} }

// RestIfDue is to be called often.
func (l *Leisure) RestIfDue(ctx context.Context) {
	if time.Since(l.began) >= stint {
		l.Rest(ctx)
	}
}

// Rest makes up for the work since the last one.
func (l *Leisure) Rest(ctx context.Context) {
	worked := min(time.Since(l.began), 5*stint) // a far longer stint was spent waiting
	share := max(1-callsLoad.read()/busyLoad, leastShare)
	if rest := time.Duration(float64(worked) * (1/share - 1)); rest >= time.Millisecond {
		sleep.For(ctx, rest)
	}
	l.began = time.Now()
}

var callsLoad loadGauge

// loadGauge is the calls' share of the cores between its last two readings.
type loadGauge struct {
	mu    sync.Mutex
	at    time.Time
	spent time.Duration
	load  float64
}

func (g *loadGauge) read() float64 {
	c := calls.Load()
	if c == nil {
		return 0
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if period := time.Since(g.at); period.Abs() >= loadPeriod {
		spent := c.Spent()
		g.load = max(0, (spent-g.spent).Seconds()/period.Seconds()/float64(Cores()))
		g.at, g.spent = time.Now(), spent
	}
	return g.load
}
