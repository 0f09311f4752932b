// Package admit turns calls away when the server is full, too busy, or about to stop.
package admit

import (
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// emergencyHeadroom is how far emergency calls may go beyond every limit. They need no RTP
// port, so only memory bounds them.
const emergencyHeadroom = 10_000

// Gate may be used from any goroutine.
type Gate struct {
	limits  atomic.Pointer[limits]
	budget  budget
	state   atomic.Int32
	epoch   time.Time
	quietAt atomic.Int64 // the time since epoch at which the last INVITE is quietTime old
}

type limits struct {
	config.Calls
	rate *rate.Limiter // nil if there is no limit
}

// NewGate must be followed by SetLimits.
func NewGate() *Gate { return &Gate{epoch: time.Now()} }

// SetLimits allows a tenth of a second's calls at once.
func (g *Gate) SetLimits(calls config.Calls) {
	next := &limits{Calls: calls}
	if perSecond := calls.MaxRate; perSecond > 0 {
		next.rate = rate.NewLimiter(rate.Limit(perSecond), max(perSecond/10, min(perSecond, 10)))
	}
	g.limits.Store(next)
}

// Shed says whether the server lacks the time to look closely at an INVITE that is not urgent.
func (g *Gate) Shed(cpu Processor, backlog transport.Backlog) Reason {
	switch {
	case backlog == transport.Overflowing:
		return Dropped
	case g.IsDraining():
		return Admitted // as far as Screen
	case g.isTooBusy(cpu):
		return TooBusy
	case backlog == transport.Behind:
		return Behind
	}
	return Admitted
}

func (g *Gate) isTooBusy(cpu Processor) bool {
	share, isLimited := g.limits.Load().share(cpu)
	return isLimited && (g.budget.isSpent(cpu, share) || cpu.Audio >= share)
}

// Screen judges an INVITE in the read loop, before any state is made for it. It asks for the
// call's urgency only if a limit is reached.
func (g *Gate) Screen(active int, load Load, urgency func() route.Urgency) Reason {
	g.quietAt.Store(int64(time.Since(g.epoch) + quietTime))
	if g.IsDraining() && !g.takesWhileDraining(urgency(), active) {
		return Draining
	}
	limits := g.limits.Load()
	reason := limits.reached(active, load)
	if reason == Admitted && g.isTooBusy(load.Processor) {
		reason = TooBusy
	}
	if reason == Admitted && limits.rate != nil && !limits.rate.Allow() {
		reason = TooFast
	}
	if reason == Admitted || limits.exempt(urgency(), active) {
		return Admitted
	}
	return reason
}

// Confirm judges an INVITE again as it becomes a call: those that were screened together may not all fit.
func (g *Gate) Confirm(active int, load Load, urgency route.Urgency) Reason {
	limits := g.limits.Load()
	switch {
	case g.IsDraining() && !g.takesWhileDraining(urgency, active):
		return Draining
	case limits.exempt(urgency, active):
		return Admitted
	}
	return limits.reached(active, load)
}

// Favours reports whether calls of some urgency may go beyond the limits.
func (g *Gate) Favours(urgency route.Urgency) bool { return g.limits.Load().headroom(urgency) > 0 }

func (l *limits) reached(active int, load Load) Reason {
	switch share, isLimited := l.share(load.Processor); {
	case active >= l.MaxActive:
		return TooManyCalls
	case load.Ports.isDownTo(l.Reserve):
		return OutOfPorts
	case load.Descriptors.isDownTo(l.Reserve):
		return OutOfDescriptors
	case isLimited && load.Processor.Audio >= share:
		return TooBusy
	case load.Lateness > l.MaxLateness:
		return PacerLate
	}
	return Admitted
}

// share is how much of the cores calls may take.
func (l *limits) share(cpu Processor) (share float64, isLimited bool) {
	return float64(l.MaxLoad) / 100, cpu.Cores > 0 && l.MaxLoad > 0 && l.MaxLoad < 100
}

func (l *limits) exempt(urgency route.Urgency, active int) bool {
	headroom := l.headroom(urgency)
	return headroom > 0 && active < l.MaxActive+headroom
}

// headroom is how many calls beyond the limit may be in progress when such a call is taken.
func (l *limits) headroom(urgency route.Urgency) int {
	switch urgency {
	case route.Emergency:
		return emergencyHeadroom
	case route.Priority:
		return l.Reserve
	default:
		return 0
	}
}
