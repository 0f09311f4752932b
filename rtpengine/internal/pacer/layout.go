package pacer

import (
	"slices"
	"time"
)

// Layout says which slots new streams join.
type Layout uint8

const (
	// Spread starts a stream in the next slot that is not crowded.
	Spread Layout = iota
	// Packed fills few slots before it uses more, for a sender whose packets cost so little that waking
	// up is much of its work. A new stream waits up to packedWait for its first turn.
	Packed
)

const (
	spreadFill = 32 // so many streams may always share a slot
	// PackedFill is about as long a burst as a gigabit card with a short ring takes.
	PackedFill = 500

	packedWait = usualPacketTime / 2
)

// PackedOrder is the order in which the ticks of a usual packet time come into use, each as far as it
// can be from those before. The first two always are in use.
var PackedOrder = [usualTicks]int64{0, 5, 2, 7, 4, 9, 1, 6, 3, 8}

// uses reports whether a new stream may join a tick, on a wheel that has so many.
func (l Layout) uses(tick int64, streams int) bool {
	return l == Spread || slices.Index(PackedOrder[:], tick%usualTicks) <= max(1, streams/PackedFill)
}

// crowd is how many streams make a slot crowded.
func (l Layout) crowd(streams int) int {
	fill := spreadFill
	if l == Packed {
		fill = PackedFill
	}
	return max(fill, streams/int(usualTicks)*5/4)
}

// patience is how long a new stream may wait for the pacer to wake by itself.
func (l Layout) patience() time.Duration {
	if l == Packed {
		return packedWait
	}
	return Tick
}
