package sound

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// Kind is a class of sound.
type Kind string

// The kinds of sound.
const (
	Silence Kind = "silence"
	Tone    Kind = "tone"   // one or two steady frequencies, for 200 ms or more
	Speech  Kind = "speech" // any other sound, with its short pauses
)

// Segment is a stretch of one kind of sound. Its edges are good to about 60 ms.
type Segment struct {
	Kind          Kind
	Start, Length time.Duration
	Hz            float64 // the strongest frequency of a Tone
}

// IsTone reports whether s is a tone within 10 Hz of hz.
func (s Segment) IsTone(hz float64) bool { return s.Kind == Tone && math.Abs(s.Hz-hz) <= 10 }

// End returns the time at which s ends.
func (s Segment) End() time.Duration { return s.Start + s.Length }

func (s Segment) String() string {
	if s.Kind == Tone {
		return fmt.Sprintf("%.0f Hz for %v", s.Hz, s.Length)
	}
	return fmt.Sprintf("%s for %v", s.Kind, s.Length)
}

const (
	hop          = 20 * time.Millisecond
	window       = 64 * time.Millisecond
	silenceLevel = -55   // dB
	toneWidth    = 60    // Hz: room for the window's own spread, and for modulation
	toneResidue  = 0.005 // of the power may lie elsewhere
	lowestTone   = 300   // Hz; a voice that hums is lower
	minTone      = 140 * time.Millisecond
	maxEdge      = 100 * time.Millisecond // of windows that hold only part of a tone
	maxPause     = 600 * time.Millisecond
)

// Segments cuts c into silence, tones and speech.
func (c Clip) Segments() []Segment {
	var runs []Segment
	for at := time.Duration(0); at < c.Duration(); at += hop {
		kind, hz := classify(c.Slice(at+hop/2-window/2, at+hop/2+window/2))
		runs = extend(runs, Segment{kind, at, min(hop, c.Duration()-at), hz})
	}
	runs = relabel(runs, func(_, s, _ Segment) Segment {
		if s.Kind == Tone && s.Length < minTone {
			return Segment{Kind: Speech}
		}
		return s
	})
	runs = relabel(runs, func(before, s, after Segment) Segment {
		switch edge := s.Kind == Speech && s.Length <= maxEdge; {
		case edge && before.Kind == Tone:
			return before
		case edge && after.Kind == Tone:
			return after
		}
		return s
	})
	runs = relabel(runs, func(before, s, after Segment) Segment {
		if s.Kind == Silence && s.Length <= maxPause && before.Kind == Speech && after.Kind == Speech {
			return before
		}
		return s
	})
	for i, s := range runs {
		if s.Kind == Tone {
			runs[i].Hz = c.Slice(s.Start, s.End()).Frequency()
		}
	}
	return runs
}

// Sounds returns the segments of c that are not silence.
func (c Clip) Sounds() []Segment {
	return slices.DeleteFunc(c.Segments(), func(s Segment) bool { return s.Kind == Silence })
}

func classify(c Clip) (kind Kind, hz float64) {
	if c.Level() < silenceLevel {
		return Silence, 0
	}
	s := spectrumOf(c)
	hz = s.peak()
	tones := s.remove(hz, toneWidth)
	second := s.peak()
	if second >= lowestTone {
		tones += s.remove(second, toneWidth)
	}
	if hz >= lowestTone && s.remove(0, Rate) < tones*toneResidue {
		return Tone, hz
	}
	return Speech, 0
}

// extend appends s to runs, as part of the last run if it sounds the same.
func extend(runs []Segment, s Segment) []Segment {
	if n := len(runs) - 1; n >= 0 && runs[n].Kind == s.Kind && math.Abs(runs[n].Hz-s.Hz) <= toneWidth {
		runs[n].Length += s.Length
		return runs
	}
	return append(runs, s)
}

// relabel gives each run the kind and frequency of the segment that like returns.
func relabel(runs []Segment, like func(before, s, after Segment) Segment) []Segment {
	padded := slices.Concat([]Segment{{}}, runs, []Segment{{}})
	var result []Segment
	for i, s := range runs {
		model := like(padded[i], s, padded[i+2])
		s.Kind, s.Hz = model.Kind, model.Hz
		result = extend(result, s)
	}
	return result
}
