package pacer

import "time"

const (
	// Tick is the time between slots.
	Tick       = 2 * time.Millisecond
	wheelSlots = 32 // more than the ticks in the longest interval, 60 ms

	// MaxLateness is the most that a pacer makes up at once. Beyond it, hurrying would
	// be a burst: it puts its whole schedule back, and then regains a little each
	// tick until it is on time. Beyond maxLag that would take too long, and the
	// RTP clocks jump over the time lost instead, in steps of usualPacketTime.
	MaxLateness     = 4 * time.Millisecond
	gentleLag       = 60 * time.Millisecond
	maxLag          = 250 * time.Millisecond
	usualPacketTime = 20 * time.Millisecond
	usualTicks      = int64(usualPacketTime / Tick)

	// A pacer that lags by hurryLag makes up as much as maxHurry of each further stall at once. Short
	// stalls, as those of a garbage collector, would otherwise add up faster than they are regained.
	hurryLag = 10 * time.Millisecond
	maxHurry = usualPacketTime - MaxLateness

	// HotSize is how much of a stream, from its start, is in the cache by its turn.
	HotSize = 3 * 64
	// lookahead is how many turns earlier that is asked for, which together outlast a miss.
	lookahead = 8
)

// Entry is a stream's part in the schedule. Kept within the stream, it costs no allocation
// and no cache miss of its own.
type Entry[S any] struct {
	next     *S    // in the inbox or in a slot
	ahead    *S    // lookahead places later in the slot, if there is one
	due      int64 // the tick of its next packet
	interval int64 // ticks in its last packet; 0 until it has sent one
}

// slot lists the streams due at one tick, in a steady order.
type slot[S any] struct {
	head  *S
	last  [lookahead]*Entry[S] // a ring, by count
	count int
}

// wheel is one pacer's schedule. It has no clock: its methods are told the time.
type wheel[S any] struct {
	layout Layout
	slots  [wheelSlots]slot[S]
	count  int
	tick   int64         // the next to be sent
	origin time.Duration // the sampling instant of tick 0
	lag    time.Duration // how far sending is behind sampling, after a stall
}

// instant returns the time of the first sample in a tick's packets.
func (w *wheel[S]) instant(tick int64) time.Duration {
	return w.origin + time.Duration(tick)*Tick
}

func (w *wheel[S]) slot(tick int64) *slot[S] { return &w.slots[tick%wheelSlots] }

func (w *wheel[S]) insert(s *S, e *Entry[S], tick int64) {
	slot := w.slot(tick)
	if slot.head == nil {
		slot.head = s
	} else {
		slot.last[(slot.count-1)%lookahead].next = s
	}
	last := &slot.last[slot.count%lookahead]
	if *last != nil {
		(*last).ahead = s
	}
	*last, e.next = e, nil
	slot.count++
	w.count++
}

// join schedules a stream: on its own grid if it has one, and otherwise in the
// first slot that is in use and not crowded.
func (w *wheel[S]) join(s *S, e *Entry[S]) {
	if e.interval == 0 {
		crowd := w.layout.crowd(w.count)
		e.due = w.tick
		for e.due < w.tick+usualTicks-1 && (w.slot(e.due).count >= crowd || !w.layout.uses(e.due, w.count)) {
			e.due++
		}
	} else if behind := w.tick - e.due; behind > 0 {
		e.due += (behind + e.interval - 1) / e.interval * e.interval
	}
	w.insert(s, e, e.due)
}

// postpone reschedules a stream that could not be served in the tick just
// taken: for the next tick, or for its next turn if that would be too late.
func (w *wheel[S]) postpone(s *S, e *Entry[S]) {
	if time.Duration(w.tick-e.due)*Tick <= MaxLateness {
		w.insert(s, e, w.tick)
	} else {
		w.join(s, e)
	}
}

// skipEmpty passes over the ticks before now that have nothing to send.
func (w *wheel[S]) skipEmpty(now time.Duration) {
	if w.count == 0 {
		w.tick, w.lag = max(w.tick, int64((now-w.origin)/Tick)+1), 0
		return
	}
	for w.slot(w.tick).head == nil && w.instant(w.tick)+w.lag <= now {
		w.advance()
	}
}

// reopen goes back to a tick that was passed at this very instant.
func (w *wheel[S]) reopen(now time.Duration) {
	if w.tick > 0 && w.lag == 0 && w.instant(w.tick-1) == now {
		w.tick--
	}
}

// deadline returns when the next streams are due. The wheel must hold some.
func (w *wheel[S]) deadline() time.Duration {
	tick, lag := w.tick, w.lag
	for w.slot(tick).head == nil {
		tick, lag = tick+1, regain(lag)
	}
	return w.instant(tick) + lag
}

// absorb takes in the lateness of the tick about to be sent.
func (w *wheel[S]) absorb(late time.Duration) {
	if w.lag >= hurryLag {
		late = max(0, late-maxHurry)
	} else if late <= MaxLateness {
		return
	}
	if w.lag += late; w.lag > maxLag {
		w.origin += w.lag.Truncate(usualPacketTime)
		w.lag %= usualPacketTime
	}
}

// take removes the next tick's streams, and returns the first of them.
func (w *wheel[S]) take() *S {
	taken := w.slot(w.tick)
	head := taken.head
	w.count -= taken.count
	*taken = slot[S]{}
	w.advance()
	return head
}

func (w *wheel[S]) advance() {
	w.tick++
	w.lag = regain(w.lag)
}

// regain returns what is left of lag a tick later. Packets come 6% sooner, or
// 20% while the lag is more than jitter buffers usually hold.
func regain(lag time.Duration) time.Duration {
	if lag > gentleLag {
		return lag - Tick/5
	}
	return max(0, lag-Tick/16)
}
