package rtpengine

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
)

const (
	// batchSize bounds how long a stream stays locked for its neighbours' sake.
	batchSize = 64
	never     = time.Duration(math.MaxInt64)
)

// shard is one pacer goroutine and the streams that it sends. Nothing that the
// pacer runs allocates or waits for a lock.
type shard struct {
	streams  atomic.Int64           // open, whether playing or not
	inbox    atomic.Pointer[Stream] // a stack of streams on their way to the wheel
	stopping atomic.Bool
	alarm    alarm
	events   *eventQueue
	counters counters

	// The pacer's own.
	wheel  wheel
	sender sender
	batch  []packet
	frames [codec.MaxPayloadSize]byte // the stored frames of the packet that is being written
}

func newShard(sender sender, alarm alarm) *shard {
	return &shard{alarm: alarm, events: newEventQueue(), sender: sender, batch: make([]packet, 0, batchSize)}
}

func (sh *shard) enqueue(s *Stream) {
	for {
		s.place.next = sh.inbox.Load()
		if sh.inbox.CompareAndSwap(s.place.next, s) {
			sh.alarm.ring()
			return
		}
	}
}

func (sh *shard) stop() {
	sh.stopping.Store(true)
	sh.alarm.ring()
}

func (sh *shard) run(clock func() time.Duration) {
	for !sh.stopping.Load() {
		if wait := sh.step(clock()) - clock(); wait > 0 {
			sh.alarm.sleep(wait)
		}
	}
}

// step sends at most one slot, and returns when it should be called again.
func (sh *shard) step(now time.Duration) time.Duration {
	sh.wheel.skipEmpty(now)
	for s := sh.inbox.Swap(nil); s != nil; {
		next := s.place.next
		sh.wheel.join(s)
		s = next
	}
	if sh.wheel.count > 0 {
		if late := now - sh.wheel.deadline(); late >= 0 {
			sh.counters.observe(late)
			sh.wheel.absorb(late)
			sh.sendSlot()
		}
	}
	if sh.wheel.count == 0 {
		return never
	}
	return sh.wheel.deadline()
}

func (sh *shard) sendSlot() {
	for s := sh.wheel.take(); s != nil; {
		next := s.place.next
		s.place.next = nil
		sh.serve(s)
		if s = next; len(sh.batch) == batchSize || s == nil {
			sh.flush()
		}
	}
}

// serve adds a stream's packet to the batch, and leaves the stream locked until
// flush. A stream whose program ends keeps its next turn, for a Play in reply.
func (sh *shard) serve(s *Stream) {
	if !sh.events.hasRoom() || !s.sendMu.TryLock() {
		sh.wheel.postpone(s)
		return
	}
	if !s.hasAudioToSend() {
		s.scheduled = false
		s.sendMu.Unlock()
		return
	}
	sh.batch = sh.batch[:len(sh.batch)+1]
	written := s.writePacket(&sh.batch[len(sh.batch)-1], sh.wheel.instant(s.place.due))
	s.place.interval = int64(s.peer.Format.PacketTime / tickTime)
	s.place.due += s.place.interval
	sh.wheel.insert(s, s.place.due)
	if !written {
		sh.batch = sh.batch[:len(sh.batch)-1]
		s.sendMu.Unlock()
	}
}

func (sh *shard) flush() {
	if len(sh.batch) == 0 {
		sh.events.publish() // a program can end on frames that are not sent
		return
	}
	sh.sender.send(sh.batch)
	var sent, failed uint64
	for i := range sh.batch {
		p := &sh.batch[i]
		s := p.stream
		// A connected socket refuses one packet to report that an earlier one
		// drew an ICMP error. This one may yet get through.
		if p.refused && s.sockets.sendRTP(p.bytes()) != nil {
			failed++
		} else {
			sent++
			s.packetsSent.Add(1)
			s.octetsSent.Add(uint64(p.size - rtpHeaderSize))
		}
		p.stream = nil
		s.sendMu.Unlock()
	}
	sh.batch = sh.batch[:0]
	sh.counters.sent.Add(sent)
	sh.counters.failed.Add(failed)
	sh.events.publish()
}
