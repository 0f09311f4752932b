package dsp

import (
	"fmt"
	"math"

	"github.com/ims-mrf/mrf/internal/chore"
)

// The rates accepted, in Hz.
const (
	minRate = 4000
	maxRate = 384000
)

// maxTable bounds the filter for odd rates such as 44101 Hz. Their sample
// times are rounded to the phases that fit, with an error below -75 dB.
const maxTable = 1 << 20

// quality is what a filter achieves. The higher it is, the longer the filter.
type quality struct {
	attenuation float64 // dB, from the lower Nyquist frequency upwards
	passband    float64 // of the lower Nyquist frequency
}

var storedQuality = quality{attenuation: 100, passband: 0.9}

// Resampler changes the sample rate of one stream with a polyphase Kaiser-windowed sinc filter.
// Its output is not delayed, and lasts as long as its input.
type Resampler struct {
	up, down int         // the ratio in lowest terms
	phases   [][]float32 // nil if the rates are equal
	pending  []float32   // input from the next output's first tap on
	offset   int         // of the next output past its input sample, in 1/up
	out      []float32
}

// NewResampler returns a resampler between two rates in Hz.
func NewResampler(from, to int) (*Resampler, error) {
	if from < minRate || from > maxRate {
		return nil, fmt.Errorf("its sample rate, %d Hz, is not between %d and %d", from, minRate, maxRate)
	}
	return newResampler(from, to, storedQuality), nil
}

func newResampler(from, to int, q quality) *Resampler {
	if from == to {
		return &Resampler{}
	}
	divisor := gcd(from, to)
	r := &Resampler{up: to / divisor, down: from / divisor}

	// Kaiser's formulas, with frequencies in cycles per input sample.
	nyquist := float64(min(from, to)) / 2 / float64(from)
	cutoff, transition := nyquist*(1+q.passband)/2, nyquist*(1-q.passband)
	half := int(math.Ceil((q.attenuation-7.95)/(14.36*transition)/4)) * 2
	beta := 0.1102 * (q.attenuation - 8.7)
	gain := 2 * cutoff / besselI0(beta)

	r.phases = make([][]float32, min(r.up, maxTable/(2*half)))
	var pace chore.Pace
	for p := range r.phases {
		pace.Yield()
		r.phases[p] = make([]float32, 2*half)
		for i := range r.phases[p] {
			t := float64(i-half+1) - float64(p)/float64(len(r.phases))
			edge := t / float64(half)
			r.phases[p][i] = float32(gain * sinc(2*cutoff*t) * besselI0(beta*math.Sqrt(1-edge*edge)))
		}
	}
	r.pending = make([]float32, half-1)
	return r
}

// Write takes the next input and returns the output that it completes, which
// is valid until the next call.
func (r *Resampler) Write(in []float32) []float32 {
	if r.phases == nil {
		return in
	}
	r.pending = append(r.pending, in...)
	r.out = r.out[:0]
	taps, at := len(r.phases[0]), 0
	for at+taps <= len(r.pending) {
		r.out = append(r.out, dot(r.phases[r.offset*len(r.phases)/r.up], r.pending[at:]))
		r.offset += r.down
		at += r.offset / r.up
		r.offset %= r.up
	}
	r.pending = append(r.pending[:0], r.pending[at:]...)
	return r.out
}

// Flush ends the stream and returns the rest of the output.
func (r *Resampler) Flush() []float32 {
	if r.phases == nil {
		return nil
	}
	return r.Write(make([]float32, len(r.phases[0])/2))
}

// dot keeps four sums so that no addition waits for the one before. A filter's
// length is a multiple of four.
func dot(filter, in []float32) float32 {
	var a, b, c, d float32
	in = in[:len(filter)]
	for i := 0; i < len(filter)-3; i += 4 {
		a += filter[i] * in[i]
		b += filter[i+1] * in[i+1]
		c += filter[i+2] * in[i+2]
		d += filter[i+3] * in[i+3]
	}
	return a + b + c + d
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > sum*1e-10; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
