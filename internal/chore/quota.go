package chore

import (
	"sync"
	"time"
)

const (
	// quotaShare is how much of a quota calls and chores take together. A process that uses it all
	// is stopped for tens of milliseconds, pacers and all.
	quotaShare = 0.7
	// longestPause keeps a chore going when calls leave nothing.
	longestPause = 5 * time.Millisecond
)

var allowance quotaAllowance

// quotaAllowance is shared by all chores.
type quotaAllowance struct {
	mu       sync.Mutex
	at       time.Time
	spent    time.Duration // by calls, until then
	overdraw time.Duration
}

// pause takes in a turn, and returns how long its chore must rest.
func (a *quotaAllowance) pause(c *Calls, turn time.Duration) time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	now, spent, rate := time.Now(), c.Spent(), quotaShare*c.Quota
	if !a.at.IsZero() {
		earned := time.Duration(rate * float64(now.Sub(a.at)))
		a.overdraw = min(max(a.overdraw+turn+spent-a.spent-earned, 0), time.Duration(rate*float64(longestPause)))
	}
	a.at, a.spent = now, spent
	return time.Duration(float64(a.overdraw) / rate)
}
