// Package dsp resamples, measures and synthesises mono audio. Samples are float32, with full scale at 1.
package dsp

import "math"

// AppendPCM appends samples as the 16-bit values that codecs take. It clips those beyond full scale.
func AppendPCM(pcm []int16, samples []float32) []int16 {
	for _, sample := range samples {
		pcm = append(pcm, int16(max(math.MinInt16, min(math.MaxInt16, math.RoundToEven(float64(sample)*32768)))))
	}
	return pcm
}

// Amplitude returns the factor of a gain in dB.
func Amplitude(gain float64) float64 { return math.Pow(10, gain/20) }
