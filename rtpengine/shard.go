package rtpengine

import (
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
	"github.com/ims-mrf/mrf/rtpengine/internal/secure"
)

// shard is one pacer and the streams that it sends. Nothing that the pacer runs
// allocates or waits for a lock.
type shard struct {
	index     int
	streams   atomic.Int64 // open, whether playing or not
	listeners atomic.Int64 // those of them that listen
	duty      dutyMeter
	pacer     *pacer.Pacer[Stream]
	events    *eventQueue
	counters  counters
	fakeTime  bool
	scratch   scratchPool // for the work that the pacer does not do

	// The pacer's own.
	slotBegan    time.Time
	slotPackets  int
	sender       netio.Sender
	batch        []netio.Datagram
	batched      [netio.BatchSize]*Stream // whose datagrams those are; each is locked
	payloadSizes [netio.BatchSize]int
	unprotected  secure.Batch               // those that are to go as SRTP
	frames       [codec.MaxPayloadSize]byte // the stored frames of the packet that is being written
}

func newShard(index int, sender netio.Sender, config pacer.Config) *shard {
	sh := &shard{index: index, events: newEventQueue(), fakeTime: config.FakeTime, sender: sender, batch: sender.Batch()[:0]}
	sh.pacer, sh.unprotected = pacer.New(config, sh), secure.NewBatch(netio.BatchSize)
	return sh
}

func (sh *shard) close() {
	sh.sender.Close()
	sh.pacer.Close()
}

func (*shard) EntryOf(s *Stream) *pacer.Entry[Stream] { return &s.schedule }

func (sh *shard) BeginSlot(late time.Duration) {
	sh.counters.observe(late)
	sh.slotBegan, sh.slotPackets = time.Now(), 0
}

// Serve adds a stream's packet to the batch, and leaves the stream locked until
// flush. A stream whose program ends keeps its next turn, for a Play in reply.
func (sh *shard) Serve(s *Stream, at time.Duration) time.Duration {
	if len(sh.batch) == netio.BatchSize {
		sh.flush()
	}
	if !sh.events.hasRoom() || !s.sendMu.TryLock() && !sh.lockInFakeTime(s) {
		return pacer.Retry
	}
	if !s.hasAudioToSend() {
		s.scheduled = false
		s.sendMu.Unlock()
		return pacer.Leave
	}
	interval, n := s.packetizer.packetTime, len(sh.batch)
	d := &sh.batch[:n+1][n]
	size := s.writePacket(d.Data[:maxPacketSize], at)
	if size == 0 {
		s.sendMu.Unlock()
		return interval
	}
	if s.protector != nil {
		sh.unprotected.Add(s.protector, &d.Data)
	}
	d.Port, d.Handle, d.Data, d.Refusal = s.port, s.handle, d.Data[:size], nil
	sh.batch, sh.batched[n], sh.payloadSizes[n] = sh.batch[:n+1], s, size-rtpHeaderSize
	return interval
}

// lockInFakeTime waits for a stream where that takes no time, and a tick's delay would
// depend on the scheduler.
func (sh *shard) lockInFakeTime(s *Stream) (locked bool) {
	if sh.fakeTime {
		s.sendMu.Lock()
	}
	return sh.fakeTime
}

func (sh *shard) EndSlot() {
	sh.flush()
	sh.duty.add(sh.slotBegan, work.Sending.Charge(sh.slotBegan, sh.slotPackets))
}

func (sh *shard) flush() {
	if len(sh.batch) > 0 {
		sh.send()
	}
	sh.events.publish() // a program can end on frames that are not sent
}

func (sh *shard) send() {
	sh.unprotected.Protect()
	sh.sender.Send(sh.batch)
	sh.slotPackets += len(sh.batch)
	var sent, failed uint64
	for i := range sh.batch {
		d, s := &sh.batch[i], sh.batched[i]
		if d.Refusal != nil && !s.sendAgain(d.Data, d.Refusal) {
			failed++
		} else {
			sent++
			s.countSent(sh.payloadSizes[i])
		}
		d.Port, sh.batched[i] = nil, nil // or closed streams would stay in memory
		s.sendMu.Unlock()
	}
	sh.batch = sh.sender.Batch()[:0]
	sh.counters.sent.Add(sent)
	sh.counters.failed.Add(failed)
}
