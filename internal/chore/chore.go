// Package chore keeps long computations, such as encoding a song or parsing a large file, out of
// the way of the pacers. Go has no priorities, and lets a goroutine run for 10 to 20 ms.
//
// A spare P would not do in its place: the kernel would then give a chore half of a pacer's core.
package chore

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// turn is how long a chore runs before it gives way.
	turn = 200 * time.Microsecond
	// turnsInARow is how many it has before it waits for a core with nothing else to do.
	turnsInARow = 5
)

var spent atomic.Int64

// Spent estimates the processor time that all chores have taken. Calls could have had it, so it is not load.
func Spent() time.Duration { return time.Duration(spent.Load()) }

// calls is nil until a server runs.
var calls atomic.Pointer[Calls]

// Calls are what chores share the process with.
type Calls struct {
	// Quota is the CPU quota in cores, or 0 if it is the cores themselves that run out first.
	Quota float64
	// Spent is the time that calls have taken so far.
	Spent func() time.Duration
}

// GiveWayTo has chores, from now on, take only the time that calls leave.
func GiveWayTo(c Calls) {
	idleBell() // opened now, and not when descriptors may be short
	calls.Store(&c)
}

// Pace divides one goroutine's chore into turns. The zero value is ready to use.
type Pace struct {
	began time.Time
	turns int
}

// Yield lets other goroutines run if the turn is over. Call it at least once a turn.
func (p *Pace) Yield() {
	took := time.Since(p.began)
	if took < turn {
		return
	}
	c := calls.Load()
	if !p.began.IsZero() {
		took = min(took, 2*turn) // a far longer turn was spent waiting
		if spent.Add(int64(took)); c != nil && c.Quota > 0 {
			time.Sleep(allowance.pause(c, took))
		}
	}
	if p.turns++; c == nil || p.turns%turnsInARow != 0 || !idleBell().await() {
		runtime.Gosched()
	}
	p.began = time.Now()
}

// Cores is how many the process has for its work, within any CPU quota.
func Cores() int { return min(runtime.NumCPU(), runtime.GOMAXPROCS(0)) }
