package admit

import (
	"sync"
	"time"
)

// leastRunning is the part of the limit that calls may have as CPU time, however long their jobs wait.
// Waiting for a core does mean that there is less room, but many jobs can wait at once.
const leastRunning = 2.0 / 3

// budget gives new calls just the processor time that the others leave.
//
// It has two measures of their work, each of which can only be too high. Spent includes waiting,
// for a lock or for a core. CPUTime includes work that is not for calls.
type budget struct {
	mu             sync.Mutex
	at             time.Time
	spent, cpuTime bucket
}

// isSpent takes in the work since it was last asked.
func (b *budget) isSpent(cpu Processor, share float64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	now, depth := time.Now(), time.Duration(cpu.Cores*float64(cpu.Burst))
	if b.at.IsZero() {
		b.at, b.spent.total, b.cpuTime.total = now, cpu.Spent, cpu.CPUTime
	}
	earned := time.Duration(share * cpu.Cores * float64(now.Sub(b.at)))
	b.at = now
	b.spent.update(cpu.Spent, earned, depth)
	b.cpuTime.update(cpu.CPUTime, time.Duration(leastRunning*float64(earned)), depth)
	return min(b.spent.deficit, b.cpuTime.deficit) > depth
}

// bucket is a token bucket of time.
type bucket struct {
	total   time.Duration // of the work that drains it
	deficit time.Duration // how far it is from full
}

// update bounds the debt as it does the credit, so that calls are taken again soon after a surge.
func (b *bucket) update(total, earned, depth time.Duration) {
	b.total, b.deficit = total, min(max(b.deficit+total-b.total-earned, 0), 2*depth)
}
