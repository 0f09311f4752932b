// Package chore keeps long computations, such as encoding a song or parsing a large file, out of
// the way of the pacers. Go has no priorities, and lets a goroutine run for 10 to 20 ms.
package chore

import (
	"runtime"
	"sync/atomic"
	"time"
)

// turn is how long a chore runs before it gives way.
const turn = 200 * time.Microsecond

var spent atomic.Int64

// Pace divides one goroutine's chore into turns. The zero value is ready to use.
type Pace struct{ began time.Time }

// Yield lets other goroutines run if the turn is over. Call it at least once a turn.
func (p *Pace) Yield() {
	took := time.Since(p.began)
	if took < turn {
		return
	}
	if !p.began.IsZero() {
		spent.Add(int64(min(took, 2*turn))) // a far longer turn was spent waiting
	}
	runtime.Gosched()
	p.began = time.Now()
}

// Spent estimates the processor time that all chores have taken. Calls could have had it, so it is not load.
func Spent() time.Duration { return time.Duration(spent.Load()) }
