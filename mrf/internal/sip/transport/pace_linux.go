package transport

import "time"

const (
	// readPause is a 500th of T1. An idle runtime may round it up to twice that.
	readPause = time.Millisecond
	// A socket is busy while this many messages come in a pause, on average.
	busyBatch  = 4
	paceWindow = 20 * readPause
)

// readPace says when a reader should take its messages in batches, after a pause, and not be woken
// for each. A network card moderates its interrupts in the same way.
type readPace struct {
	windowBegan time.Time
	messages    int // in the window
	busy        bool
}

func (p *readPace) count() { p.messages++ }

// shouldPause is asked when the socket has run empty. It takes a whole window to become busy, but
// only a part to fall behind, as a peer does that waits for each response.
func (p *readPace) shouldPause(now time.Time) bool {
	elapsed := now.Sub(p.windowBegan)
	keepsUp := time.Duration(p.messages) >= elapsed/(readPause/busyBatch)
	switch {
	case elapsed >= paceWindow:
		*p = readPace{windowBegan: now, busy: keepsUp}
	case elapsed >= paceWindow/4 && !keepsUp:
		p.busy = false
	}
	return p.busy
}
