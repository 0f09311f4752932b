package transport

import "time"

// Backlog is how far the reader of a socket has fallen behind.
type Backlog uint8

// The backlogs.
const (
	KeepingUp   Backlog = iota
	Behind              // messages wait too long
	Overflowing         // the kernel is about to drop datagrams, whatever they are
)

const (
	// A UDP reader looks at its buffer only after so many datagrams without a break, as a small
	// buffer fills in any short stall; and from then on at each lookInterval.
	shortRun     = 256
	lookInterval = 16

	// longStreamRun is how many bytes without a break put the reader of a connection behind.
	longStreamRun = 1 << 20
	// streamBreak is how long its reads take together to be one.
	streamBreak = 10 * time.Millisecond
)

// Shedder gets the bytes of each message before they are parsed, and reports whether it has
// disposed of the message. It runs in the read loop, and must not block or keep them.
type Shedder func(data []byte, flow Flow, backlog Backlog) bool

// SetShedder must come before Start.
func (t *Transport) SetShedder(shed Shedder) { t.shed = shed }

// backlogOf judges a UDP socket by the bytes that wait, and those that its buffer holds.
// A reader that has fallen behind must catch up well, or it would stay close to overflowing.
func backlogOf(waiting, room uint32, before Backlog) Backlog {
	switch {
	case waiting > room/4*3:
		return Overflowing
	case waiting > room/2, waiting > room/8 && before != KeepingUp:
		return Behind
	}
	return KeepingUp
}

// streamRun is what a connection has given since its reader last had a break. A short read is no
// break: a slow reader gets a small window, and the backlog is then the sender's.
type streamRun struct {
	bytes  int
	waited time.Duration
}

func (r *streamRun) add(bytes int, waited time.Duration) {
	r.bytes, r.waited = min(r.bytes+bytes, longStreamRun), r.waited+waited
	if r.waited >= streamBreak {
		*r = streamRun{}
	}
}

// backlog is never Overflowing, as TCP holds the sender back.
func (r *streamRun) backlog() Backlog {
	if r.bytes >= longStreamRun {
		return Behind
	}
	return KeepingUp
}
