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
}
