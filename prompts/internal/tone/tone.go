// Package tone synthesises national call-progress tones.
package tone

import (
	"fmt"
	"math"
	"strings"
)

const (
	// level is a tone's RMS while it sounds, relative to full scale: -22 dBFS,
	// about -16 dBm0. The built-in speech has the same.
	level           = 0.0794
	modulationDepth = 0.85
	// rampTime, in seconds, takes the click off the ends of a burst.
	rampTime = 0.004
)

// Tone is a sound and its cadence.
type Tone struct {
	sound
	cadence []burst
}

type sound struct {
	frequencies []float64 // Hz, mixed
	modulation  float64   // Hz, of the amplitude; 0 for none
}

type burst struct {
	on, off int     // ms
	gain    float64 // dB
}

// Render returns the fewest whole cadences that fill whole 20 ms frames. They end
// in silence, so they loop cleanly in every codec.
func (t Tone) Render(rate int) []float32 {
	depth := 0.0
	if t.modulation != 0 {
		depth = modulationDepth
	}
	amplitude := level / math.Sqrt(float64(len(t.frequencies))/2*(1+depth*depth/2))
	var samples []float32
	for _, b := range t.cadence {
		length, gain := b.on*rate/1000, amplitude*math.Pow(10, b.gain/20)
		for i := range length {
			angle := 2 * math.Pi * float64(i) / float64(rate)
			mix := 0.0
			for _, frequency := range t.frequencies {
				mix += math.Sin(frequency * angle)
			}
			ramp := min(1, float64(min(i, length-i))/float64(rate)/rampTime)
			samples = append(samples, float32(gain*ramp*mix*(1-depth*math.Cos(t.modulation*angle))))
		}
		samples = append(samples, make([]float32, b.off*rate/1000)...)
	}
	for cadence := samples; len(samples)%(rate/50) != 0; {
		samples = append(samples, cadence...)
	}
	return samples
}

// String describes the tone, as in "tone 400x16 Hz, 1000/2000 ms".
func (t Tone) String() string {
	var frequencies, times []string
	for _, frequency := range t.frequencies {
		frequencies = append(frequencies, fmt.Sprint(frequency))
	}
	hertz := strings.Join(frequencies, "+")
	if t.modulation != 0 {
		hertz += fmt.Sprint("x", t.modulation)
	}
	for _, b := range t.cadence {
		times = append(times, fmt.Sprint(b.on, "/", b.off))
	}
	return fmt.Sprintf("tone %s Hz, %s ms", hertz, strings.Join(times, "/"))
}
