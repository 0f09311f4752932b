package siptest

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/rtpengine"
)

const sampleTime = time.Second / 8000

// stream plays programs a packet at a time, and has its events when rtpengine.Stream would:
// as the packet that holds an end is sent.
type stream struct {
	media  *Media
	addr   netip.AddrPort
	notify func(rtpengine.Event)

	peer    rtpengine.Peer
	playing *cursor
	pacer   *time.Timer   // nil while there is nothing to send
	due     time.Duration // when the last packet sent runs out
	span    *Span
	packets uint64
	closed  bool
}

func (s *stream) Port() uint16 { return s.addr.Port() }

func (s *stream) Connect(peer rtpengine.Peer) error {
	if ip := peer.RTP.Addr(); ip.IsUnspecified() || peer.RTP.Port() == 0 {
		peer.RTP = netip.AddrPort{}
	} else if ip.IsMulticast() || ip.Is4() != s.addr.Addr().Is4() {
		return fmt.Errorf("%v cannot send to %v", s.addr, ip)
	}
	return s.change(func() { s.peer = peer })
}

func (s *stream) Play(program rtpengine.Program) error {
	if len(program.Segments) == 0 {
		return errors.New("program has no segments")
	}
	for i, segment := range program.Segments {
		if segment.Audio == nil && segment.Pause < sampleTime || segment.Audio != nil && len(samplesOf(segment.Audio)) == 0 {
			return fmt.Errorf("segment %d takes no time", i)
		}
	}
	return s.change(func() { s.playing = newCursor(program, s.media.nameOf) })
}

func (*stream) PlaySource(uint64, rtpengine.Source) error { return errors.ErrUnsupported }
func (*stream) SetSink(rtpengine.Sink) error              { return errors.ErrUnsupported }

func (s *stream) Stop() {
	_ = s.change(func() { s.playing = nil }) // a closed stream has stopped
}

func (s *stream) Close() rtpengine.StreamStats {
	_ = s.change(func() { // closing twice is allowed
		s.playing, s.closed = nil, true
		delete(s.media.open, s.addr)
	})
	return rtpengine.StreamStats{PacketsSent: s.packets}
}

// change cuts the record at this instant if the packet under way is no longer wanted. So what
// a test sees does not hang on whether the pacer or a message came first in the same instant.
func (s *stream) change(apply func()) error {
	s.media.mu.Lock()
	defer s.media.mu.Unlock()
	if s.closed {
		return rtpengine.ErrClosed
	}
	wasPlaying, wasTo, now := s.playing, s.peer.RTP, s.media.now()
	apply()
	if wasPlaying != nil && s.span != nil && (s.playing != wasPlaying || s.peer.RTP != wasTo || s.peer.Paused) {
		s.span.End = min(s.span.End, now)
	}
	if s.pacer == nil && s.sends() {
		s.pacer = time.AfterFunc(s.due-now, s.tick)
	}
	return nil
}

func (s *stream) sends() bool { return s.playing != nil && s.peer.RTP.IsValid() && !s.peer.Paused }

func (s *stream) tick() {
	for _, event := range s.sendPacket() {
		if s.notify != nil {
			s.notify(event)
		}
	}
}

func (s *stream) sendPacket() []rtpengine.Event {
	s.media.mu.Lock()
	defer s.media.mu.Unlock()
	if !s.sends() {
		s.pacer = nil
		return nil
	}
	at, length := s.media.now(), s.peer.Format.PacketTime
	s.packets++
	s.due = at + length
	s.pacer.Reset(length)
	events, ended := s.playing.read(length, func(prompt string, length time.Duration) {
		s.record(Span{Prompt: prompt, From: s.addr, To: s.peer.RTP, Format: s.peer.Format, Start: at, End: at + length})
		at += length
	})
	if ended {
		s.playing = nil
	}
	return events
}

func (s *stream) record(next Span) {
	if last := s.span; last != nil && last.End == next.Start && last.Prompt == next.Prompt && last.To == next.To && last.Format == next.Format {
		last.End = next.End
		return
	}
	s.span = &next
	s.media.spans = append(s.media.spans, s.span)
}

// cursor is a position in a program.
type cursor struct {
	program rtpengine.Program
	names   []string
	lengths []time.Duration

	passes, segment, plays int
	// What is left: of the silence before this play, of the play, and before the Limit.
	silence, audio, allowed time.Duration
}

func newCursor(program rtpengine.Program, nameOf func(rtpengine.Audio) string) *cursor {
	count := len(program.Segments)
	c := &cursor{program: program, names: make([]string, count), lengths: make([]time.Duration, count), allowed: math.MaxInt64}
	for i, segment := range program.Segments {
		if segment.Audio != nil {
			c.names[i], c.lengths[i] = nameOf(segment.Audio), time.Duration(len(samplesOf(segment.Audio)))*sampleTime
		}
	}
	if program.Limit > 0 {
		c.allowed = program.Limit
	}
	c.silence, c.audio = program.Segments[0].Pause, c.lengths[0]
	return c
}

func (c *cursor) read(length time.Duration, send func(string, time.Duration)) (events []rtpengine.Event, ended bool) {
	length = min(length, c.allowed)
	c.allowed -= length
	take := func(name string, left *time.Duration) {
		if part := min(*left, length); part > 0 {
			send(name, part)
			*left -= part
			length -= part
		}
	}
	for length > 0 && !ended {
		take(Silence, &c.silence)
		take(c.names[c.segment], &c.audio)
		if c.silence > 0 || c.audio > 0 || c.repeatSegment() {
			continue
		}
		events = append(events, rtpengine.Event{Kind: rtpengine.SegmentEnded, Program: c.program.ID, Segment: c.segment})
		ended = !c.nextSegment()
	}
	if ended || c.allowed == 0 {
		return append(events, rtpengine.Event{Kind: rtpengine.ProgramEnded, Program: c.program.ID}), true
	}
	return events, false
}

func (c *cursor) repeatSegment() bool {
	segment := c.program.Segments[c.segment]
	if c.plays++; segment.Audio == nil || !playsAgain(segment.Repeat, c.plays) {
		return false
	}
	c.silence, c.audio = segment.Gap, c.lengths[c.segment]
	return true
}

func (c *cursor) nextSegment() bool {
	c.plays = 0
	if c.segment++; c.segment == len(c.program.Segments) {
		if c.passes++; !playsAgain(c.program.Repeat, c.passes) {
			return false
		}
		c.segment, c.silence = 0, c.program.Gap
	}
	c.silence += c.program.Segments[c.segment].Pause
	c.audio = c.lengths[c.segment]
	return true
}

func playsAgain(repeat, played int) bool { return repeat == rtpengine.Forever || played < repeat }
