package rtpengine

import "time"

const (
	tickTime   = 2 * time.Millisecond
	wheelSlots = 32 // more than the ticks in maxPacketTime

	// A pacer that is later than maxLateness does not hurry, which would be a
	// burst. It puts its whole schedule back, and then regains a little each
	// tick until it is on time. Beyond maxLag that would take too long, and the
	// RTP clocks jump over the time lost instead, in steps of usualPacketTime.
	maxLateness     = 4 * time.Millisecond
	gentleLag       = 60 * time.Millisecond
	maxLag          = 250 * time.Millisecond
	usualPacketTime = 20 * time.Millisecond
	usualTicks      = int64(usualPacketTime / tickTime)

	uncrowdedSlot = 32 // so many streams may always share a slot
)

// place is a stream's place in its shard's schedule.
type place struct {
	next     *Stream // in the inbox or in a slot
	due      int64   // the tick of its next packet
	interval int64   // ticks in its last packet; 0 until it has sent one
}

// slot lists the streams due at one tick, in a steady order.
type slot struct {
	head, tail *Stream
	count      int
}

// wheel is one pacer's schedule. It has no clock: its methods are told the time.
type wheel struct {
	slots  [wheelSlots]slot
	count  int
	tick   int64         // the next to be sent
	origin time.Duration // the sampling instant of tick 0
	lag    time.Duration // how far sending is behind sampling, after a stall
}

// instant returns the time of the first sample in a tick's packets.
func (w *wheel) instant(tick int64) time.Duration {
	return w.origin + time.Duration(tick)*tickTime
}

func (w *wheel) slot(tick int64) *slot { return &w.slots[tick%wheelSlots] }

func (w *wheel) insert(s *Stream, tick int64) {
	slot := w.slot(tick)
	if slot.head == nil {
		slot.head = s
	} else {
		slot.tail.place.next = s
	}
	slot.tail, s.place.next = s, nil
	slot.count++
	w.count++
}

// join schedules a stream: on its own grid if it has one, and otherwise in the
// first slot that is not crowded.
func (w *wheel) join(s *Stream) {
	p := &s.place
	if p.interval == 0 {
		crowded := max(uncrowdedSlot, w.count/int(usualTicks)*5/4)
		p.due = w.tick
		for p.due < w.tick+usualTicks-1 && w.slot(p.due).count >= crowded {
			p.due++
		}
	} else if behind := w.tick - p.due; behind > 0 {
		p.due += (behind + p.interval - 1) / p.interval * p.interval
	}
	w.insert(s, p.due)
}

// postpone reschedules a stream that could not be served in the tick just
// taken: for the next tick, or for its next turn if that would be too late.
func (w *wheel) postpone(s *Stream) {
	if time.Duration(w.tick-s.place.due)*tickTime <= maxLateness {
		w.insert(s, w.tick)
	} else {
		w.join(s)
	}
}

// skipEmpty passes over the ticks before now that have nothing to send.
func (w *wheel) skipEmpty(now time.Duration) {
	if w.count == 0 {
		w.tick, w.lag = max(w.tick, int64((now-w.origin)/tickTime)+1), 0
		return
	}
	for w.slot(w.tick).head == nil && w.instant(w.tick)+w.lag <= now {
		w.advance()
	}
}

// deadline returns when the next streams are due. The wheel must hold some.
func (w *wheel) deadline() time.Duration {
	tick, lag := w.tick, w.lag
	for w.slot(tick).head == nil {
		tick, lag = tick+1, regain(lag)
	}
	return w.instant(tick) + lag
}

// absorb takes in the lateness of the tick about to be sent.
func (w *wheel) absorb(late time.Duration) {
	if late <= maxLateness {
		return
	}
	if w.lag += late; w.lag > maxLag {
		w.origin += w.lag.Truncate(usualPacketTime)
		w.lag %= usualPacketTime
	}
}

// take removes the next tick's streams, and returns the first of them.
func (w *wheel) take() *Stream {
	taken := *w.slot(w.tick)
	*w.slot(w.tick) = slot{}
	w.count -= taken.count
	w.advance()
	return taken.head
}

func (w *wheel) advance() {
	w.tick++
	w.lag = regain(w.lag)
}

// regain returns what is left of lag a tick later. Packets come 6% sooner, or
// 20% while the lag is more than jitter buffers usually hold.
func regain(lag time.Duration) time.Duration {
	if lag > gentleLag {
		return lag - tickTime/5
	}
	return max(0, lag-tickTime/16)
}
