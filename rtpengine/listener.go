package rtpengine

import (
	"time"

	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/rtpengine/internal/reception"
)

// A peer that sends more than floodPackets within floodTime is not listened to for floodTime.
// Reading a flood would delay other streams, and no packet time comes near that rate.
const (
	floodPackets       = 500
	opaqueFloodPackets = 5000 // about 50 Mbit/s of video
	floodTime          = time.Second
)

// rateLimit counts what has come within a floodTime.
type rateLimit struct {
	since time.Duration
	count int
}

func (r *rateLimit) allows(limit int, at time.Duration) bool {
	if at-r.since >= floodTime {
		*r = rateLimit{since: at}
	}
	r.count++
	return r.count <= limit
}

// listener is the state of a stream that has wanted all of its peer's packets, and at once: for a
// sink or a pipe, or to latch. It is under controlMu.
type listener struct {
	consumer
	listening bool
	listened  bool // it has had a consumer
	rate      rateLimit
	resume    *time.Timer // nil unless the peer is shut out
	meter     reception.Meter
}

// listen starts or stops listening, and only starting can fail. It needs controlMu.
func (s *Stream) listen(want bool) error {
	if l := s.listener; want == (l != nil && l.listening) {
		return nil
	}
	if err := s.port.WantAudio(want); err != nil {
		return err
	}
	if s.listener == nil {
		s.listener = new(listener)
	}
	change := -1
	if want {
		change = 1
	}
	work.Receiving.Expect(change)
	s.shard.listeners.Add(int64(change))
	l := s.listener
	if l.listening = want; l.resume != nil {
		l.resume.Stop()
		l.resume = nil
	}
	return nil
}

// listenAsNeeded follows a change to the latch.
func (s *Stream) listenAsNeeded() {
	if !s.latch.isWaiting(rtpPath) && s.listener != nil && !s.listener.exists() {
		_ = s.listen(false)
	}
}

// hears counts a datagram, and reports whether there is a consumer to take it. In a flood it
// lets the back end drop audio, as for a stream that does not listen.
func (s *Stream) hears(at time.Duration, fromPeer bool) bool {
	l, limit := s.listener, floodPackets
	if l == nil || !l.listening {
		return false
	}
	if s.peer.Opaque {
		limit = opaqueFloodPackets
	}
	if l.resume == nil && !l.rate.allows(limit, at) {
		_ = s.port.WantAudio(false)
		l.resume = time.AfterFunc(floodTime, s.resumeListening)
		l.meter.Interrupt()
	}
	if l.resume != nil && l.exists() && fromPeer {
		l.meter.Rejected++
	}
	return l.resume == nil && l.exists()
}

func (s *Stream) resumeListening() {
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	switch l := s.listener; {
	case l.resume == nil:
	case s.port.WantAudio(true) != nil:
		l.resume.Reset(floodTime)
	default:
		l.resume, l.rate = nil, rateLimit{}
	}
}

// reception is for a listener that may be nil.
func (l *listener) reception() Reception {
	if l == nil || !l.listened {
		return Reception{}
	}
	m := &l.meter
	return Reception{Listened: true, Packets: m.Packets, Lost: m.Lost, Bursts: m.Bursts, Jitter: m.MeanJitter(), Rejected: m.Rejected}
}
