package dsp

import "math"

const (
	// toneLevel is a tone's RMS while it sounds, relative to full scale: -22 dBFS,
	// about -16 dBm0. The built-in speech has the same.
	toneLevel       = 0.0794
	modulationDepth = 0.85
	// rampTime, in seconds, takes the click off the ends of a burst.
	rampTime = 0.004
)

// Tone is a sound and its cadence.
type Tone struct {
	Frequencies []float64 // Hz, mixed
	Modulation  float64   // Hz, of the amplitude; 0 for none
	Cadence     []Burst
}

// Burst is one sounding of a Tone, and the silence after it.
type Burst struct {
	On, Off int     // ms
	Gain    float64 // dB
}

// Render returns the fewest whole cadences that fill whole 20 ms frames. They end
// in silence, so they loop cleanly in every codec.
func (t Tone) Render(rate int) []float32 {
	depth := 0.0
	if t.Modulation != 0 {
		depth = modulationDepth
	}
	amplitude := toneLevel / math.Sqrt(float64(len(t.Frequencies))/2*(1+depth*depth/2))
	var samples []float32
	for _, b := range t.Cadence {
		length, gain := b.On*rate/1000, amplitude*Amplitude(b.Gain)
		for i := range length {
			angle := 2 * math.Pi * float64(i) / float64(rate)
			mix := 0.0
			for _, frequency := range t.Frequencies {
				mix += math.Sin(frequency * angle)
			}
			ramp := min(1, float64(min(i, length-i))/float64(rate)/rampTime)
			samples = append(samples, float32(gain*ramp*mix*(1-depth*math.Cos(t.Modulation*angle))))
		}
		samples = append(samples, make([]float32, b.Off*rate/1000)...)
	}
	for cadence := samples; len(samples)%(rate/50) != 0; {
		samples = append(samples, cadence...)
	}
	return samples
}
