package rtpengine

import "fmt"

// EventKind says what happened on a stream.
type EventKind uint8

// The kinds of Event.
const (
	// SegmentEnded follows the packet that holds the end of a segment's last
	// repeat, on each pass of the list.
	SegmentEnded EventKind = iota + 1
	// ProgramEnded follows a program's last packet, or a Source's. A program that is stopped
	// or replaced before then has none.
	ProgramEnded
	// Digit comes once for each key press, as it begins.
	Digit
	// ModeRequested says that an AMR peer has changed its codec mode request (RFC 4867 §4.3.1).
	ModeRequested
	// PeerUnreachable comes once ICMP errors have shown that nothing takes RTP at the peer's address.
	PeerUnreachable
)

// String returns the name of the constant.
func (k EventKind) String() string {
	switch k {
	case SegmentEnded:
		return "SegmentEnded"
	case ProgramEnded:
		return "ProgramEnded"
	case Digit:
		return "Digit"
	case ModeRequested:
		return "ModeRequested"
	case PeerUnreachable:
		return "PeerUnreachable"
	default:
		return fmt.Sprintf("EventKind(%d)", uint8(k))
	}
}

// Event is news from a stream.
type Event struct {
	Kind    EventKind
	Program uint64 // the Program's or Source's ID, for SegmentEnded and ProgramEnded
	Segment int    // an index into its Segments, for SegmentEnded
	Digit   rune   // 0-9, *, # or A-D, for Digit
	// Modes are those up to the one asked for, or zero if the request is withdrawn, for ModeRequested.
	Modes uint16
	// Failed says that the program's [Pages] gave an error, for ProgramEnded.
	Failed bool
}
