package sound

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

// Frequency returns the strongest frequency in c, in Hz.
func (c Clip) Frequency() float64 { return spectrumOf(c).peak() }

// Frequencies returns the one or two frequencies of a tone, lowest first. The
// side bands of a modulated tone are too weak to count.
func (c Clip) Frequencies() []float64 {
	const leastPower = 0.4 // of the stronger frequency's
	// The window spreads a frequency by 2/T each way.
	width := max(3/c.Duration().Seconds(), 5)
	s := spectrumOf(c)
	first := s.peak()
	power := s.remove(first, width)
	if second := s.peak(); s.remove(second, width) > leastPower*power {
		return []float64{min(first, second), max(first, second)}
	}
	return []float64{first}
}

// Share returns the part of the power of c, from 0 to 1, that lies within width
// of hz.
func (c Clip) Share(hz, width float64) float64 {
	s := spectrumOf(c)
	near := s.remove(hz, width)
	if near == 0 {
		return 0
	}
	return near / (near + s.remove(0, Rate))
}

// spectrum is power by frequency, from 0 to half of Rate.
type spectrum []float64

func spectrumOf(c Clip) spectrum {
	x := make([]complex128, 1<<bits.Len(uint(max(len(c), 2)-1)))
	for i, sample := range c {
		hann := 1 - math.Cos(2*math.Pi*float64(i)/float64(len(c)))
		x[i] = complex(float64(sample)*hann, 0)
	}
	fft(x)
	s := make(spectrum, len(x)/2)
	for i := range s {
		s[i] = real(x[i])*real(x[i]) + imag(x[i])*imag(x[i])
	}
	return s
}

func (s spectrum) hz(bin int) float64 { return float64(bin) * Rate / 2 / float64(len(s)) }

func (s spectrum) peak() float64 { return s.hz(slices.Index(s, slices.Max(s))) }

// remove clears the power within width of hz, and returns it.
func (s spectrum) remove(hz, width float64) (power float64) {
	for bin := range s {
		if math.Abs(s.hz(bin)-hz) <= width {
			power += s[bin]
			s[bin] = 0
		}
	}
	return power
}

// fft transforms x, whose length is a power of two, in place.
func fft(x []complex128) {
	shift := bits.UintSize - bits.TrailingZeros(uint(len(x)))
	for i := range uint(len(x)) {
		if j := bits.Reverse(i) >> shift; i < j {
			x[i], x[j] = x[j], x[i]
		}
	}
	for half := 1; half < len(x); half *= 2 {
		for k := range half {
			twiddle := cmplx.Rect(1, -math.Pi*float64(k)/float64(half))
			for i := k; i < len(x); i += 2 * half {
				odd := twiddle * x[i+half]
				x[i], x[i+half] = x[i]+odd, x[i]-odd
			}
		}
	}
}
