package prompts

import (
	"context"
	"math"

	"github.com/ims-mrf/mrf/internal/codec/g722"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/resample"
)

// All in dB.
const (
	maxGain     = 20 // either way; more would raise noise to the level of speech
	minGain     = 1  // a file that is this near is left untouched
	peakCeiling = -3 // leaves room for the overshoot of G.722 and AMR
	pauseLevel  = -70
	pauseMargin = 16 // a frame this far below the speech is a pause
)

// gainFor returns the dB that bring active speech in the telephone band to the target,
// or as near as its peaks allow.
func gainFor(ctx context.Context, audio *decode.Audio, target float64) (float64, error) {
	toNarrow, err := resample.New(audio.Rate, narrowband)
	if err != nil {
		return 0, err
	}
	toWide, err := resample.New(audio.Rate, g722.Rate)
	if err != nil {
		return 0, err
	}
	var (
		narrow, wide meter
		speech       speechMeter
	)
	measure := func(narrowBlock, wideBlock []float32) {
		speech.add(narrowBlock)
		narrow.add(narrowBlock)
		wide.add(wideBlock)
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

	level := speech.level()
	if narrow.peakLevel() < silentPeak || level < pauseLevel {
		return 0, nil
	}
	headroom := max(0, peakCeiling-max(narrow.peakLevel(), wide.peakLevel()))
	gain := max(-maxGain, min(maxGain, target-level, headroom))
	if math.Abs(gain) < minGain {
		return 0, nil
	}
	return gain, nil
}

// speechMeter measures the level of 8 kHz audio without its pauses.
type speechMeter struct {
	powers []float64 // of each 20 ms
	filled int       // samples in the last
}

func (m *speechMeter) add(block []float32) {
	const frame = narrowband / 50
	for _, sample := range block {
		if m.filled == 0 {
			m.powers = append(m.powers, 0)
		}
		m.powers[len(m.powers)-1] += float64(sample) * float64(sample) / frame
		m.filled = (m.filled + 1) % frame
	}
}

func (m *speechMeter) level() float64 {
	return m.levelAbove(max(pauseLevel, m.levelAbove(pauseLevel)-pauseMargin))
}

func (m *speechMeter) levelAbove(gate float64) float64 {
	least := math.Pow(10, gate/10)
	var sum, frames float64
	for _, power := range m.powers {
		if power > least {
			sum, frames = sum+power, frames+1
		}
	}
	return decibels(math.Sqrt(sum / max(frames, 1)))
}
