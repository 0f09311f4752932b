package prompts

import (
	"context"
	"fmt"
	"math"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// All in dB.
const (
	maxGain     = 20 // either way; more would raise noise to the level of speech
	minGain     = 1  // a file that is this near is left untouched
	peakCeiling = -3 // leaves room for the overshoot of G.722 and AMR
	silentPeak  = -60
	quietPeak   = -30 // speech on a telephone peaks 20 dB or more above this
)

// gainFor returns the dB that bring active speech in the telephone band to the target,
// or as near as its peaks allow.
func gainFor(ctx context.Context, audio *decode.Audio, target float64) (float64, error) {
	toNarrow, err := dsp.NewResampler(audio.Rate, narrowband)
	if err != nil {
		return 0, err
	}
	toWide, err := dsp.NewResampler(audio.Rate, wideband)
	if err != nil {
		return 0, err
	}
	var (
		narrow, wide dsp.Meter
		speech       dsp.SpeechMeter
	)
	measure := func(narrowBlock, wideBlock []float32) {
		speech.Add(narrowBlock)
		narrow.Add(narrowBlock)
		wide.Add(wideBlock)
	}
	for block, err := range audio.Blocks {
		if err != nil {
			return 0, err
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		measure(toNarrow.Write(block), toWide.Write(block))
	}
	measure(toNarrow.Flush(), toWide.Flush())

	level := speech.Level()
	if narrow.Peak() < silentPeak || level < dsp.PauseLevel {
		return 0, nil
	}
	headroom := max(0, peakCeiling-max(narrow.Peak(), wide.Peak()))
	gain := max(-maxGain, min(maxGain, target-level, headroom))
	if math.Abs(gain) < minGain {
		return 0, nil
	}
	return gain, nil
}

// levelWarnings needs the source too, because resampling rounds off flat tops.
func levelWarnings(source, output *dsp.Meter) []string {
	switch peak := output.Peak(); {
	case peak < silentPeak:
		return []string{"it is silent"}
	case peak < quietPeak:
		return []string{fmt.Sprintf("it is very quiet: its peak is %.0f dBFS", peak)}
	case source.IsClipped() || output.IsClipped():
		return []string{"it clips: lower its level"}
	}
	return nil
}
