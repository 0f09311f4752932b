package dsp

import "math"

// Predictability returns the power of some 20 ms of audio, and the part of it that is left when
// each sample is predicted from so many before it. That part is all of white noise, and little of speech or a tone.
func Predictability(samples []float32, order int) (power, left float64) {
	// damping keeps a loud constant, or a wave that repeats exactly, from leaving nothing.
	const damping = 1e-3
	windowed, weight := make([]float64, len(samples)), 0.0
	for i, sample := range samples {
		w := math.Sin(math.Pi * (float64(i) + 0.5) / float64(len(samples)))
		windowed[i], weight = w*float64(sample), weight+w*w
	}
	correlation := make([]float64, order+1)
	for lag := range correlation {
		for i := lag; i < len(windowed); i++ {
			correlation[lag] += windowed[i] * windowed[i-lag] / weight
		}
	}
	if power = correlation[0]; power == 0 {
		return 0, 0
	}

	// The Levinson-Durbin recursion.
	left = power * (1 + damping)
	taps, previous := make([]float64, order), make([]float64, order)
	for n := range order {
		reflection := correlation[n+1]
		for i := range n {
			reflection -= taps[i] * correlation[n-i]
		}
		reflection /= left
		copy(previous, taps)
		for i := range n {
			taps[i] -= reflection * previous[n-1-i]
		}
		taps[n], left = reflection, left*(1-reflection*reflection)
	}
	return power, left
}
