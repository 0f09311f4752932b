package sink

import (
	"fmt"
	"time"
)

// mostDelay is how late a packet may be before the caller hears a gap: what a small jitter buffer hides.
const mostDelay = 60 * time.Millisecond

// Cadence holds a stream of 20 ms packets against the clock. It goes by the kernel's times of
// arrival, so a reader that was kept waiting does not count against the sender.
type Cadence struct {
	// Longest is the longest time between two packets, and Behind the most by which one was overdue.
	Longest, Behind time.Duration

	last, due time.Duration
}

// Add takes the next packet. The schedule is that of the earliest packet so far.
func (c *Cadence) Add(at time.Duration) {
	if c.last == 0 {
		c.last, c.due = at, at
	}
	c.Longest, c.Behind = max(c.Longest, at-c.last), max(c.Behind, at-c.due)
	c.last, c.due = at, min(c.due, at)+usualPacketTime
}

// Merge keeps the worse figures of two streams.
func (c *Cadence) Merge(other Cadence) {
	c.Longest, c.Behind = max(c.Longest, other.Longest), max(c.Behind, other.Behind)
}

func (c Cadence) HasGap() bool { return c.Behind > mostDelay }

func (c Cadence) String() string {
	const unit = 100 * time.Microsecond
	return fmt.Sprintf("at most %v apart and %v behind the clock", c.Longest.Round(unit), c.Behind.Round(unit))
}

// Restart forgets the figures, and forgives the time that the stream has lost so far.
func (c *Cadence) Restart() { *c = Cadence{last: c.last, due: c.last + usualPacketTime} }
