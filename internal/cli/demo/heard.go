package demo

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/internal/sound"
)

// The sources that the caller should hear, in order.
const guidance, ringback, callee = "guidance", "ringback", "callee"

// part is the time from the first sound of a source to its last.
type part struct {
	source, sounds string
	start, end     time.Duration
}

// recognize goes by the audio alone, and not by what the server says that it played.
func recognize(audio sound.Clip) []part {
	const shortestSound = 150 * time.Millisecond // anything less is the edge of another
	const longestStall = 1500 * time.Millisecond
	var parts []part
	for _, s := range audio.Sounds() {
		if s.Length < shortestSound {
			continue
		}
		// A tone that a busy machine has chopped up is no longer steady.
		if s.Kind == sound.Speech && s.Length < longestStall && len(parts) > 1 {
			continue
		}
		p := identify(audio, s)
		if last := len(parts) - 1; last >= 0 && parts[last].source == p.source {
			parts[last].end = p.end
		} else {
			parts = append(parts, p)
		}
	}
	return parts
}

func identify(audio sound.Clip, s sound.Segment) part {
	const highestRingback = 500 // Hz, in any country that is built in
	switch {
	case s.Kind == sound.Speech:
		return part{guidance, "speech", s.Start, s.End()}
	case slices.ContainsFunc(notes[:], s.IsTone):
		return part{callee, "a tune", s.Start, s.End()}
	}
	var frequencies []string
	for _, hz := range audio.Slice(s.Start, s.End()).Frequencies() {
		frequencies = append(frequencies, fmt.Sprintf("%.0f", hz))
	}
	p := part{ringback, strings.Join(frequencies, "+") + " Hz", s.Start, s.End()}
	if s.Hz > highestRingback {
		p.source = "unknown"
	}
	return p
}

func checkOrder(parts []part) error {
	var sources []string
	for _, p := range parts {
		sources = append(sources, p.source)
	}
	if want := []string{guidance, ringback, callee}; !slices.Equal(sources, want) {
		return fmt.Errorf("the caller heard %s; want %s", cmp.Or(strings.Join(sources, ", "), "nothing"), strings.Join(want, ", "))
	}
	return nil
}

// printHeard draws the level of each part on one time axis.
func printHeard(out io.Writer, audio sound.Clip, parts []part) {
	const columns = 60
	fmt.Fprint(out, "\nThe caller heard\n")
	step := audio.Duration() / columns
	for _, p := range parts {
		first, last := p.start.Round(step), p.end.Round(step)
		bars := slices.Repeat([]rune{' '}, int(first/step))
		for at := first; at < last; at += step {
			bars = append(bars, bar(audio.Slice(at, at+step).Level()))
		}
		fmt.Fprintf(out, "%6.2f s  %-9s %-14s%s\n", p.start.Seconds(), p.source, p.sounds, string(bars))
	}
}

func bar(level float64) rune {
	const floor, stepDB = -38, 3
	bars := []rune("▁▂▃▄▅▆▇█")
	return bars[int(min(max((level-floor)/stepDB, 0), float64(len(bars)-1)))]
}
