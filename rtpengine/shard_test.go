package rtpengine

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
)

// runUntil is a pacer on a clock that never runs late. It returns end.
func runUntil(sh *shard, now, end time.Duration) time.Duration {
	for now <= end {
		now = max(now, sh.pacer.Step(now))
	}
	return end
}

// recorder is a sender that notes when each packet left.
type recorder struct {
	netio.Sender
	now     time.Duration
	times   []time.Duration
	packets []*rtp.Packet
}

func record(sh *shard) *recorder {
	r := &recorder{Sender: sh.sender}
	sh.sender = r
	return r
}

func (r *recorder) Send(batch []netio.Datagram) {
	for i := range batch {
		var p rtp.Packet
		if err := p.Unmarshal(slices.Clone(batch[i].Data)); err != nil {
			panic(err)
		}
		r.times, r.packets = append(r.times, r.now), append(r.packets, &p)
	}
}

func (r *recorder) run(sh *shard, d time.Duration) {
	end := r.now + d
	for r.now < end {
		r.now = min(end, max(r.now, sh.pacer.Step(r.now)))
	}
}

func countMarkers(packets []*rtp.Packet) (n int) {
	for _, p := range packets {
		if p.Marker {
			n++
		}
	}
	return n
}

func TestStallCausesNoBurstAndLosesNoAudio(t *testing.T) {
	t.Parallel()
	for stall, markers := range map[time.Duration]int{
		0: 1, 22 * time.Millisecond: 1, 130 * time.Millisecond: 1, 777 * time.Millisecond: 2, time.Hour: 2,
	} {
		e, sh := newManualEngine(t, BackendNet)
		r, c, audio := record(sh), connectCall(t, e), noise(8000*20)
		must(t, c.Play(once(audio)))
		r.run(sh, 103*time.Millisecond)
		r.now += stall
		r.run(sh, 10*time.Second)

		if !bytes.HasPrefix(audio, joined(t, r.packets)) || countMarkers(r.packets) != markers {
			t.Errorf("stall of %v: wrong audio, or %d markers", stall, countMarkers(r.packets))
		}
		last := len(r.times) - 1
		for i := range last {
			if gap := r.times[i+1] - r.times[i]; gap < 20*time.Millisecond-pacer.MaxLateness {
				t.Fatalf("stall of %v: packets %v apart", stall, gap)
			}
		}
		byClock := time.Duration(r.packets[last].Timestamp-r.packets[0].Timestamp) * sampleTime
		if elapsed := r.times[last] - r.times[0]; byClock != elapsed || r.times[0] > pacer.Tick {
			t.Errorf("stall of %v: the RTP clock ran %v in %v, from %v", stall, byClock, elapsed, r.times[0])
		}
	}
}

// A garbage collector on one core takes a quarter of it like this.
func TestShortStallsDoNotAddUp(t *testing.T) {
	t.Parallel()
	e, sh := newManualEngine(t, BackendNet)
	r := record(sh)
	for range 10 { // so that every slot is in use
		must(t, connectCall(t, e).Play(loop(noise(8000))))
		r.run(sh, pacer.Tick)
	}
	for range 100 {
		r.run(sh, 33*time.Millisecond)
		r.now += 14 * time.Millisecond
	}
	var sent []time.Duration
	for i, p := range r.packets {
		if p.SSRC == r.packets[0].SSRC {
			sent = append(sent, r.times[i])
		}
	}
	for i := 1; i < len(sent); i++ {
		if behind := sent[i] - sent[0] - time.Duration(i)*20*time.Millisecond; behind > 40*time.Millisecond || sent[i]-sent[i-1] < pacer.Tick {
			t.Fatalf("packet %d is %v behind the clock, and %v after the last", i, behind, sent[i]-sent[i-1])
		}
	}
}

func TestPlayInReplyLeavesNoGap(t *testing.T) {
	t.Parallel()
	e, sh := newManualEngine(t, BackendNet)
	r, c := record(sh), connectCall(t, e)
	must(t, c.Play(once(noise(320))))
	r.run(sh, 30*time.Millisecond)
	sh.events.deliverPublished()
	c.expect(Event{Kind: SegmentEnded}, Event{Kind: ProgramEnded})
	must(t, c.Play(once(noise(160))))
	r.run(sh, 75*time.Millisecond)
	must(t, c.Play(once(noise(160))))
	r.run(sh, time.Second)

	joined(t, r.packets)
	var since []time.Duration
	for _, at := range r.times {
		since = append(since, (at-r.times[0])/time.Millisecond)
	}
	if !slices.Equal(since, []time.Duration{0, 20, 40, 120}) || countMarkers(r.packets) != 2 {
		t.Errorf("packets at %d ms, with %d markers", since, countMarkers(r.packets))
	}
}

func TestLockedStreamIsSentATickLater(t *testing.T) {
	t.Parallel()
	e, sh := newManualEngine(t, BackendNet)
	r, c := record(sh), connectCall(t, e)
	must(t, c.Play(loop(noise(160))))
	r.run(sh, 20*time.Millisecond)
	c.sendMu.Lock()
	r.run(sh, 3*time.Millisecond)
	c.sendMu.Unlock()
	r.run(sh, 20*time.Millisecond)
	want := []time.Duration{2 * time.Millisecond, 24 * time.Millisecond, 42 * time.Millisecond}
	if !slices.Equal(r.times, want) || countMarkers(r.packets) != 1 {
		t.Errorf("packets at %v, with %d markers", r.times, countMarkers(r.packets))
	}
}

func TestFullEventQueueLosesNothing(t *testing.T) {
	t.Parallel()
	e, sh := newManualEngine(t, BackendNet)
	var got []Event
	s, err := e.Open(loopback, func(event Event) { got = append(got, event) })
	must(t, err)
	must(t, s.Connect(Peer{RTP: rtptest.Listen(t, loopback).Addr, Format: usualPCMU}))
	const passes = 2 * eventQueueSize
	must(t, s.Play(Program{Segments: []Segment{{Audio: noise(20)}}, Repeat: passes}))
	r := record(sh)
	for range 4 {
		r.run(sh, time.Minute)
		sh.events.deliverPublished()
	}
	if len(got) != passes+1 || got[passes].Kind != ProgramEnded || len(joined(t, r.packets)) != 20*passes {
		t.Errorf("%d events in %d packets", len(got), len(r.packets))
	}
}
