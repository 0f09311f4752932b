package admit

import (
	"sync"
	"time"
)

// budget is a token bucket of processor time. It fills at the rate that calls may use, and all their
// work drains it, so new calls get just what the others leave.
type budget struct {
	mu      sync.Mutex
	at      time.Time
	spent   time.Duration
	deficit time.Duration // how far the bucket is from full
}

// isSpent takes in the work since it was last asked. The debt is bounded as the credit is, so that
// calls are taken again soon after a surge.
func (b *budget) isSpent(cpu Processor, share float64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	now, depth := time.Now(), time.Duration(cpu.Cores*float64(cpu.Burst))
	if !b.at.IsZero() {
		earned := time.Duration(share * cpu.Cores * float64(now.Sub(b.at)))
		b.deficit = min(max(b.deficit+cpu.Spent-b.spent-earned, 0), 2*depth)
	}
	b.at, b.spent = now, cpu.Spent
	return b.deficit > depth
}
