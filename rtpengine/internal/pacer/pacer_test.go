package pacer

import (
	"testing"
	"time"
)

type stream struct {
	entry        Entry[stream]
	added, first time.Duration
	turns        int
}

// counter is a Sender of streams that take a turn every usual packet time.
type counter struct{ slots, inSlot, mostInSlot int }

func (*counter) EntryOf(s *stream) *Entry[stream] { return &s.entry }
func (c *counter) BeginSlot(time.Duration)        { c.slots, c.inSlot = c.slots+1, 0 }
func (c *counter) EndSlot()                       { c.mostInSlot = max(c.mostInSlot, c.inSlot) }

func (c *counter) Serve(s *stream, at time.Duration) time.Duration {
	if s.turns++; s.turns == 1 {
		s.first = at
	}
	c.inSlot++
	return usualPacketTime
}

func TestAPackedPacerWakesSeldom(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		streams, slots, mostInSlot int
		longestWait                time.Duration
	}{
		{100, 2, 100, packedWait},
		{2000, 4, PackedFill, usualPacketTime},
		{12000, 10, 1500, usualPacketTime},
	} {
		sender, streams := new(counter), make([]stream, c.streams)
		p, now := New(Config{Alarm: NewTimerAlarm(), Layout: Packed}, sender), time.Duration(0)
		run := func(d time.Duration) {
			for end := now + d; now < end; {
				now = min(end, max(now, p.Step(now)))
			}
		}
		for i := range streams {
			streams[i].added = now
			p.Add(&streams[i])
			run(700 * time.Microsecond)
		}
		run(usualPacketTime)
		*sender = counter{}
		before := streams[c.streams/2].turns
		run(time.Second)
		if sender.slots != 50*c.slots || sender.mostInSlot > c.mostInSlot || streams[c.streams/2].turns != before+50 {
			t.Errorf("%d streams: %+v in a second", c.streams, *sender)
		}
		for _, s := range streams {
			if wait := s.first - s.added; s.turns < 50 || wait > c.longestWait {
				t.Fatalf("%d streams: one had %d turns, the first after %v", c.streams, s.turns, wait)
			}
		}
	}
}
