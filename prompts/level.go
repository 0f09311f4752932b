package prompts

import (
	"fmt"
	"math"
)

const (
	floorLevel = -96 // dBFS; stands for digital silence
	silentPeak = -60 // dBFS
	quietPeak  = -30 // dBFS; speech on a telephone peaks 20 dB or more above this

	// fullScale is just under mu-law's largest value, the lowest of any format.
	fullScale = 0.98
	// A wave touches full scale and leaves; a clipped one stays there.
	clippedRun = 3
)

// meter measures the level of audio.
type meter struct {
	samples      int
	peak, energy float64
	last         float32
	run, clips   int
}

func (m *meter) add(block []float32) {
	m.samples += len(block)
	for _, sample := range block {
		size := math.Abs(float64(sample))
		m.energy += size * size
		if size > m.peak {
			m.peak = size
		}
		if size >= fullScale && (sample == m.last || size > 1) {
			if m.run++; m.run == clippedRun {
				m.clips++
			}
		} else {
			m.run = 1
		}
		m.last = sample
	}
}

func (m *meter) peakLevel() float64 { return decibels(m.peak) }
func (m *meter) rmsLevel() float64  { return decibels(math.Sqrt(m.energy / float64(m.samples))) }

func decibels(amplitude float64) float64 { return max(floorLevel, min(0, 20*math.Log10(amplitude))) }

// levelWarnings needs the source too, because resampling rounds off flat tops.
func levelWarnings(source, heard *meter) []string {
	switch peak := heard.peakLevel(); {
	case peak < silentPeak:
		return []string{"it is silent"}
	case peak < quietPeak:
		return []string{fmt.Sprintf("it is very quiet: its peak is %.0f dBFS", peak)}
	case source.clips > 0 || heard.clips > 0:
		return []string{"it clips: lower its level"}
	}
	return nil
}
