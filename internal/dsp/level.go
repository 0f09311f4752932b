package dsp

import "math"

// PauseLevel is the dBFS below which audio is never speech.
const PauseLevel = -70

const (
	floorLevel  = -96 // dBFS; stands for digital silence
	pauseMargin = 16  // dB; a frame this far below the speech is a pause

	// fullScale is just under mu-law's largest value, the lowest of any format.
	fullScale = 0.98
	// A wave touches full scale and leaves; a clipped one stays there.
	clippedRun = 3
)

// Meter measures the level of audio.
type Meter struct {
	samples      int
	peak, energy float64
	last         float32
	run, clips   int
}

// Add takes the next samples.
func (m *Meter) Add(block []float32) {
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

// Samples counts what was added.
func (m *Meter) Samples() int { return m.samples }

// IsClipped reports whether the wave has stayed at full scale.
func (m *Meter) IsClipped() bool { return m.clips > 0 }

// Peak returns the largest sample's level, from -96 to 0 dBFS.
func (m *Meter) Peak() float64 { return decibels(m.peak) }

// RMS returns the mean level, from -96 to 0 dBFS.
func (m *Meter) RMS() float64 { return decibels(math.Sqrt(m.energy / float64(m.samples))) }

func decibels(amplitude float64) float64 { return max(floorLevel, min(0, 20*math.Log10(amplitude))) }

// SpeechMeter measures the level of 8 kHz audio without its pauses.
type SpeechMeter struct {
	powers []float64 // of each 20 ms
	filled int       // samples in the last
}

// Add takes the next samples.
func (m *SpeechMeter) Add(block []float32) {
	const frame = 8000 / 50
	for _, sample := range block {
		if m.filled == 0 {
			m.powers = append(m.powers, 0)
		}
		m.powers[len(m.powers)-1] += float64(sample) * float64(sample) / frame
		m.filled = (m.filled + 1) % frame
	}
}

// Level returns the mean level of the speech, from -96 to 0 dBFS.
func (m *SpeechMeter) Level() float64 {
	return m.levelAbove(max(PauseLevel, m.levelAbove(PauseLevel)-pauseMargin))
}

func (m *SpeechMeter) levelAbove(gate float64) float64 {
	least := math.Pow(10, gate/10)
	var sum, frames float64
	for _, power := range m.powers {
		if power > least {
			sum, frames = sum+power, frames+1
		}
	}
	return decibels(math.Sqrt(sum / max(frames, 1)))
}
