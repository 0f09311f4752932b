package transaction

import (
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const (
	// placeSize is the bytes for which a message takes one place.
	placeSize = 4 << 10
	// headerOverhead is the memory of a parsed header, beside its text.
	headerOverhead = 32

	// maxOpen is the places of the messages that are yet to be dealt with.
	maxOpen = 64
	// maxKept is those of the messages that have been. They come free at maxKept each Timeout,
	// which is how long a transaction keeps anything.
	maxKept = 1024
)

// Places is the weight of a message in an Allowance.
type Places int32

// PlacesOf bounds count and bytes with one number.
func PlacesOf(msg *sipmsg.Message) Places {
	return Places(1 + (msg.Size()+headerOverhead*len(msg.Headers))/placeSize)
}

// Allowance bounds what one kind of message from one peer can make a call hold.
// The zero value is ready to use.
type Allowance struct {
	open atomic.Int32
	// keptUntil is when the last kept place comes free, by the layer's clock.
	keptUntil atomic.Int64
}

// Admit reports whether there is room for a message, which must then be settled. It runs in
// the read loop.
func (l *Layer) Admit(a *Allowance, places Places) bool {
	if time.Duration(a.keptUntil.Load())-l.clock() >= Timeout {
		return false
	}
	if a.open.Add(int32(places)) > maxOpen {
		a.open.Add(-int32(places))
		return false
	}
	return true
}

// Settle frees the places of a message that has been dealt with, and counts those that it leaves
// behind in transactions. If there are any, it must run in the call's loop.
func (l *Layer) Settle(a *Allowance, admitted, kept Places) {
	a.open.Add(-int32(admitted))
	if kept > 0 {
		from := max(time.Duration(a.keptUntil.Load()), l.clock())
		a.keptUntil.Store(int64(from + time.Duration(kept)*Timeout/maxKept))
	}
}
