package rtpengine

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// render writes a program out the slow and obvious way, with the sample at
// which each segment ends.
func render(p Program) (audio []byte, ends, segments []int) {
	pause := func(d time.Duration) { audio = append(audio, silent(int(samples(d)))...) }
	for pass := range max(p.Repeat, 1) {
		if pass > 0 {
			pause(p.Gap)
		}
		for i, s := range p.Segments {
			pause(s.Pause)
			for play := 0; s.Audio != nil && play < max(s.Repeat, 1); play++ {
				if play > 0 {
					pause(s.Gap)
				}
				audio = append(audio, s.Audio.Payload(usualPCMU)...)
			}
			if p.Limit == 0 || int64(len(audio)) <= samples(p.Limit) {
				ends, segments = append(ends, len(audio)), append(segments, i)
			}
		}
	}
	if p.Limit > 0 {
		audio = audio[:min(int64(len(audio)), samples(p.Limit))]
	}
	return audio, ends, segments
}

func randomProgram(random *rand.Rand) Program {
	maybe := func(ms int) time.Duration { return time.Duration(random.IntN(2)*random.IntN(ms)) * time.Millisecond }
	p := Program{Repeat: random.IntN(4), Gap: maybe(50), Limit: maybe(500)}
	for range 1 + random.IntN(3) {
		s := Segment{Audio: noise(40 * (1 + random.IntN(10))), Repeat: random.IntN(4), Gap: maybe(50), Pause: maybe(50)}
		switch random.IntN(4) {
		case 0:
			s.Audio, s.Pause = nil, s.Pause+5*time.Millisecond
		case 1:
			s.Audio = noise(40 + random.IntN(400))
		}
		p.Segments = append(p.Segments, s)
	}
	return p
}

func TestPlayerMatchesPlainRendering(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		program, size := randomProgram(random), 80*(1+random.IntN(6))
		must(t, program.check())
		sounds, err := program.fetch(usualPCMU, position{}, new(frameChecker))
		must(t, err)
		p := newPlayer(program)
		p.setSounds(sounds, usualPCMU)

		var got []byte
		var gotEnds, gotSegments []int
		for ended := false; !ended; {
			var report packetReport
			packet := make([]byte, size)
			ended = p.read(packet, int64(size), &report)
			got = append(got, packet...)
			for _, i := range report.index[:report.count] {
				gotEnds, gotSegments = append(gotEnds, len(got)), append(gotSegments, i)
			}
		}

		want, ends, segments := render(program)
		want = append(want, silent((size-len(want)%size)%size)...)
		for i, end := range ends {
			ends[i] = (end + size - 1) / size * size
		}
		if !bytes.Equal(got, want) || !slices.Equal(gotEnds, ends) || !slices.Equal(gotSegments, segments) {
			t.Fatalf("%+v in packets of %d: %d samples, want %d; ends %v, want %v", program, size, len(got), len(want), gotEnds, ends)
		}
	}
}
