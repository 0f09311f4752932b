package source

import (
	"context"
	"math"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
)

// Wideband is the highest sample rate of a codec.
const Wideband = 16000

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
	toNarrow, err := dsp.NewResampler(audio.Rate, encode.Narrowband)
	if err != nil {
		return 0, err
	}
	toWide, err := dsp.NewResampler(audio.Rate, Wideband)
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
	for block, err := range encode.Steps(ctx, audio, 0) {
		if err != nil {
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
