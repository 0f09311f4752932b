package rtpengine

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
)

func sameFrames(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

// renderFrames writes a program out the slow and obvious way, in whole packets,
// with nil for a frame of silence.
func renderFrames(p Program, f Format) (frames [][]byte) {
	count := func(d time.Duration) int { return int((d + frameTime - 1) / frameTime) }
	pause := func(d time.Duration) { frames = append(frames, make([][]byte, count(d))...) }
	for pass := range max(p.Repeat, 1) {
		for i, s := range p.Segments {
			if pass > 0 && i == 0 {
				s.Pause += p.Gap
			}
			pause(s.Pause)
			for play := 0; s.Audio != nil && play < max(s.Repeat, 1); play++ {
				if play > 0 {
					pause(s.Gap)
				}
				frames = append(frames, splitFrames(f.Codec, s.Audio.Payload(f))...)
			}
		}
	}
	if p.Limit > 0 {
		frames = frames[:min(len(frames), count(p.Limit))]
	}
	for len(frames)%count(f.PacketTime) != 0 {
		frames = append(frames, nil)
	}
	return frames
}

func TestAMRMatchesPlainRendering(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	b := startBench(t, usualPCMU, once(noise(1)))
	b.Stop()
	for range 500 {
		codec := []Codec{AMR, AMRWB}[random.IntN(2)]
		f, program := amrFormat(codec, 1+random.IntN(3), random.IntN(2) == 0), randomProgram(random)
		for i, s := range program.Segments {
			var audio []byte
			for range 1 + random.IntN(8) {
				kind := random.IntN(16)
				if _, exists := bitsByType[codec][kind]; !exists {
					kind = 15
				}
				audio = append(audio, randomFrame(random, codec, kind)...)
			}
			if s.Audio != nil {
				program.Segments[i].Audio = recording{codec: audio}
			}
		}
		// A first frame of speech sets the mode of silence, and anchors the timeline.
		mode := random.IntN(modeCount[codec])
		program.Segments = slices.Insert(program.Segments, 0, Segment{Audio: recording{codec: speech(codec, mode, 1)}})

		b.reformat(usualPCMU) // a whole program, as silence would follow one that its Limit cut
		must(t, b.Play(once(noise(1))))
		b.rest()
		b.reformat(f)
		must(t, b.Play(program))
		got := timeline(t, f, b.rest())
		var last Event
		for len(b.events) > 0 {
			last = <-b.events
		}

		want := renderFrames(program, f)
		for i, frame := range want {
			if frame == nil {
				want[i] = silenceIn(codec)[mode]
			} else if typeOf(frame) < modeCount[codec] {
				mode = typeOf(frame)
			}
		}
		for typeOf(want[len(want)-1]) == 15 {
			want = want[:len(want)-1]
		}
		if !sameFrames(got, want) || last.Kind != ProgramEnded {
			t.Fatalf("%+v as %+v, with last event %+v:\n got %x\nwant %x", program, f, last, got, want)
		}
		b.recorder.now += time.Second
	}
}

func TestProgramOfNoDataEndsWithoutPackets(t *testing.T) {
	t.Parallel()
	b := startBench(t, amrFormat(AMR, 1, false), once(recording{AMR: speech(AMR, 15, 5)}))
	if packets := b.rest(); len(packets) > 0 {
		t.Errorf("%d packets, want none", len(packets))
	}
	b.expect(Event{Kind: SegmentEnded}, Event{Kind: ProgramEnded})
}

func TestSilenceKeepsToTheMode(t *testing.T) {
	t.Parallel()
	f := amrFormat(AMRWB, 1, false)
	pause := Program{Segments: []Segment{{Pause: frameTime}}}
	b := startBench(t, f, Program{Segments: []Segment{{Pause: frameTime}, {Audio: recording{AMRWB: speech(AMRWB, 3, 1)}}}})
	expect := func(when string, mode int) {
		t.Helper()
		if got := typeOf(unpack(t, f, b.rest()[0].Payload)[0]); got != mode {
			t.Errorf("%s: silence in mode %d, want %d", when, got, mode)
		}
		must(t, b.Play(pause))
	}
	expect("before speech", 3)
	expect("in the next program", 3)
	f.Modes = 0b101
	b.reformat(f)
	expect("once the mode is forbidden", 2)
}

// byMode has a version for each mode, and picks the highest allowed.
type byMode struct {
	sound
	frames int
}

func (m byMode) Payload(f Format) []byte {
	switch {
	case modeCount[f.Codec] == 0:
		return m.sound
	case f.Modes == 1:
		return speech(f.Codec, 0, m.frames)
	default:
		return speech(f.Codec, 7, m.frames)
	}
}

func TestPositionAndClockSurviveFormatChanges(t *testing.T) {
	t.Parallel()
	audio := byMode{sound: noise(160 * 60), frames: 60}
	slowest := amrFormat(AMRWB, 3, true)
	slowest.Modes = 1
	b := startBench(t, usualPCMU, once(audio))
	position, next := 0, uint32(0)
	for _, f := range slices.Concat([]Format{usualPCMU, slowest}, newFormats(), []Format{slowest, usualPCMU}) {
		b.reformat(f)
		for _, p := range b.next(2) {
			n, units := int(f.PacketTime/frameTime), uint32(160)
			var same bool
			if modeCount[f.Codec] == 0 {
				same = bytes.Equal(p.Payload, audio.sound[position*160:][:n*160])
			} else {
				units = unitsPerFrame[f.Codec]
				same = sameFrames(unpack(t, f, p.Payload), splitFrames(f.Codec, audio.Payload(f))[position:][:n])
			}
			if !same || position > 0 && p.Timestamp != next {
				t.Fatalf("%+v at frame %d: right audio %t, timestamp %d, want %d", f, position, same, p.Timestamp, next)
			}
			position, next = position+n, p.Timestamp+uint32(n)*units
		}
	}
	if position != 40 {
		t.Errorf("%d frames were sent, want 40", position)
	}
}

func TestWidebandReports(t *testing.T) {
	t.Parallel()
	began := time.Now()
	c := openCall(t, newEngine(t, Config{}), loopback)
	c.far.Format = amrFormat(AMRWB, 1, true)
	must(t, c.Connect(c.far))
	must(t, c.Play(once(recording{AMRWB: speech(AMRWB, 2, 10)})))
	first := c.packets(1)[0]
	heard := time.Now()
	c.control.Send(c.Port()+1, receiverReport(t, rtcp.ReceptionReport{SSRC: first.SSRC, Jitter: 160}))
	c.packets(9)
	report := c.report()[0].(*rtcp.SenderReport)

	// The report's two clocks must agree on when the first packet was sampled.
	wall := time.Unix(int64(report.NTPTime>>32)-ntpEpochOffset, int64(report.NTPTime&0xFFFFFFFF*1e9>>32))
	sampled := wall.Add(-time.Duration(report.RTPTime-first.Timestamp) * time.Second / 16000)
	if sampled.Before(began.Add(-frameTime)) || sampled.After(heard.Add(frameTime)) {
		t.Errorf("the first packet was sampled at %v, want it between %v and %v", sampled, began, heard)
	}
	if want := report.PacketCount * uint32(len(first.Payload)); want == 0 || report.OctetCount != want {
		t.Errorf("%d octets reported, want %d", report.OctetCount, want)
	}
	if jitter := c.Close().Jitter; jitter != 10*time.Millisecond {
		t.Errorf("jitter %v, want 10ms", jitter)
	}
}

func TestBadAMRIsRefused(t *testing.T) {
	t.Parallel()
	f := amrFormat(AMR, 1, false)
	f.Modes = 0b1000_0001
	long := speech(AMR, 7, 300)
	b := startBench(t, f, once(recording{AMR: long}))
	for cause, audio := range map[string][]byte{
		"frame 299 is cut short":            long[:len(long)-1],
		"frame 300 has the unusable type 9": slices.Concat(long, []byte{9 << 3}),
		"frame 0 has the unusable type 14":  {14 << 3},
		"mode 2 is not allowed":             slices.Concat(long, speech(AMR, 2, 1)),
	} {
		for range 2 { // the second time from memory
			if err := b.Play(once(recording{AMR: audio})); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("Play: %v, want %q", err, cause)
			}
		}
	}
	for cause, change := range map[string]func(*Format){
		"mode 7 is not allowed": func(f *Format) { f.Modes = 1 },
		"has modes 0 to 7":      func(f *Format) { f.Modes = 1 << 8 },
		"has frames of 20ms":    func(f *Format) { f.PacketTime = 30 * time.Millisecond },
		"no AMR-WB audio":       func(f *Format) { f.Codec = AMRWB },
	} {
		peer := b.far
		change(&peer.Format)
		if err := b.Connect(peer); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("Connect: %v, want %q", err, cause)
		}
	}
	if !sameFrames(timeline(t, f, b.rest()), splitFrames(AMR, long)) {
		t.Error("the refusals disturbed what was playing")
	}
}

// An Audio must not change its bytes, but one that does may not bring the pacer down.
func TestChangedFramesDoNotPanic(t *testing.T) {
	t.Parallel()
	audio := speech(AMRWB, 0, 200)
	b := startBench(t, amrFormat(AMRWB, 3, true), once(recording{AMRWB: audio}))
	copy(audio, noise(len(audio)))
	b.rest()
	b.expect(Event{Kind: SegmentEnded}, Event{Kind: ProgramEnded})
}
