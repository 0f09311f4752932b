package sink

import (
	"time"

	"github.com/ims-mrf/mrf/bench/internal/spread"
)

// Counts are those of one window.
type Counts struct {
	// Expected is a packet for each packet time of each stream. Delivered is how many of
	// those came, by their RTP timestamps, before the window and its Grace were over.
	Expected, Delivered int64
	// Lost counts the sequence numbers that were skipped and never came.
	Lost, Reordered, Duplicates int64
	// Wrong counts packets that are not RTP, or have the wrong payload type, length or audio.
	Wrong int64
	// Damaged counts, on the wire, the sample's packets with a wrong IP header or UDP checksum.
	// It runs from the first packet, and not from the window's start.
	Damaged int64
	// Strays belong to no stream.
	Strays int64
	// Dropped counts packets for which our own sockets or rings had no room.
	Dropped int64
	// SentBack and NotSentBack count the packets that we sent, and that we were too slow to.
	SentBack, NotSentBack int64
}

// Result is what a window held.
type Result struct {
	Counts
	// Silent counts the streams that delivered nothing.
	Silent int
	// GapError holds how far each gap between a stream's packets was from its packet time.
	GapError spread.Histogram
	// Delay holds, in a Conversation, how long each packet took from one end to the other.
	Delay spread.Histogram
	// ReceiveCPU is, on the wire, what the far side's kernel spent on the packets SentBack.
	ReceiveCPU time.Duration
}

// tally is the window in progress.
type tally struct {
	Result
	ends        time.Time
	dropsBefore int64
}

func newTally() tally { return tally{Result: Result{GapError: spread.New(), Delay: spread.New()}} }

// Begin starts a window of the given length. Every stream should be flowing by now.
func (s *Sink) Begin(length time.Duration) {
	fresh := newTally()
	s.mu.Lock()
	defer s.mu.Unlock()
	fresh.dropsBefore = s.drainAll()
	fresh.ends = time.Now().Add(length)
	for i := range s.streams {
		fresh.Expected += s.streams[i].begin(length)
	}
	if s.wire != nil {
		s.wire.takeReceiveCost()
	}
	s.tally = fresh
}

// Delivered is the count so far in this window.
func (s *Sink) Delivered() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tally.Delivered
}

// End waits until the window and its Grace are over, and returns what it held.
func (s *Sink) End() Result {
	s.mu.Lock()
	ends := s.tally.ends
	s.mu.Unlock()
	time.Sleep(time.Until(ends.Add(Grace)))

	s.mu.Lock()
	defer s.mu.Unlock()
	s.tally.Dropped = s.drainAll() - s.tally.dropsBefore
	for i := range s.streams {
		if !s.streams[i].end() {
			s.tally.Silent++
		}
	}
	if s.wire != nil {
		s.tally.Damaged, s.tally.ReceiveCPU = s.wire.damaged(), s.wire.takeReceiveCost()*time.Duration(s.tally.SentBack)
	}
	result := s.tally.Result
	s.tally = newTally()
	return result
}

// drainAll returns how many packets the sockets and rings have ever dropped.
func (s *Sink) drainAll() (drops int64) {
	for port, p := range s.ports {
		s.drain(port)
		drops += p.rtp.drops()
	}
	if s.wire != nil {
		s.wire.read(s.streams, s.count)
		drops += s.wire.drops()
	}
	return drops
}
