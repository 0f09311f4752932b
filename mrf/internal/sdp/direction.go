package sdp

import "slices"

// Direction says which ways media may flow, as one end sees it (RFC 3264 §5.1).
type Direction uint8

// The directions. SendRecv is the default.
const (
	SendRecv Direction = iota
	SendOnly
	RecvOnly
	Inactive
)

var directionNames = [...]string{"sendrecv", "sendonly", "recvonly", "inactive"}

// String returns the name of the attribute, which P-Early-Media uses too.
func (d Direction) String() string { return directionNames[d] }

// Sends reports whether this end may send media.
func (d Direction) Sends() bool { return d == SendRecv || d == SendOnly }

// reverse returns the same flow as the other end sees it.
func (d Direction) reverse() Direction {
	return [...]Direction{SendRecv, RecvOnly, SendOnly, Inactive}[d]
}

// within limits a direction to what the other end allows.
func (d Direction) within(other Direction) Direction {
	switch sends, receives := d.Sends() && other.reverse().Sends(), d.reverse().Sends() && other.Sends(); {
	case sends && receives:
		return SendRecv
	case sends:
		return SendOnly
	case receives:
		return RecvOnly
	}
	return Inactive
}

// direction reads a direction attribute. Of several in one section, the last counts.
func (l line) direction() (d Direction, ok bool) {
	i := slices.IndexFunc(directionNames[:], l.isAttribute)
	return Direction(max(i, 0)), i >= 0
}

func (l line) isDirection() bool {
	_, ok := l.direction()
	return ok
}

// WithholdsAudio reports that the description's sender will send no audio, though that of the
// other end would take it.
func (d *Description) WithholdsAudio(other *Description) bool {
	own, others := d.AudioLine(), other.AudioLine()
	return own >= 0 && others >= 0 && !d.streams()[own].direction.Sends() && other.streams()[others].direction.reverse().Sends()
}
