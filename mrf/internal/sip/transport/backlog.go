package transport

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
)

// Shedder gets the bytes of each message before they are parsed, and reports whether it has
// disposed of the message. It runs in the read loop, and must not block or keep them.
type Shedder func(data []byte, flow Flow, backlog Backlog) bool

// SetShedder must come before Start.
func (t *Transport) SetShedder(shed Shedder) { t.shed = shed }

// backlogOf judges a UDP socket by the bytes that wait, and those that its buffer holds.
func backlogOf(waiting, room uint32) Backlog {
	switch {
	case waiting > room/4*3:
		return Overflowing
	case waiting > room/2:
		return Behind
	}
	return KeepingUp
}

// streamRun counts the bytes that a connection has given since it last ran dry.
type streamRun int

func (r *streamRun) add(read, room int) {
	if read < room {
		*r = 0
	} else {
		*r = min(*r+streamRun(read), longStreamRun)
	}
}

// backlog is never Overflowing, as TCP holds the sender back.
func (r streamRun) backlog() Backlog {
	if r >= longStreamRun {
		return Behind
	}
	return KeepingUp
}
