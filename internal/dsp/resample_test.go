package dsp

import (
	"math"
	"slices"
	"testing"
)

func sine(rate int, hz float64) []float32 {
	samples := make([]float32, rate/5)
	for i := range samples {
		samples[i] = float32(math.Sin(2 * math.Pi * hz * float64(i) / float64(rate)))
	}
	return samples
}

func convert(t *testing.T, in []float32, from, to, blockSize int) (out []float32) {
	t.Helper()
	r, err := NewResampler(from, to)
	if err != nil {
		t.Fatal(err)
	}
	for block := range slices.Chunk(in, blockSize) {
		out = append(out, r.Write(block)...)
	}
	return append(out, r.Flush()...)
}

// errorLevel compares the middles, away from the abrupt ends, in dB relative to a full sine.
func errorLevel(got, want []float32) float64 {
	var energy float64
	from, to := len(want)/4, len(want)*3/4
	for i := from; i < to; i++ {
		energy += math.Pow(float64(got[i]-want[i]), 2)
	}
	return 10 * math.Log10(2*energy/float64(to-from))
}

func TestPassbandAndAliasing(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		from, to int
		limit    float64
	}{
		{11025, 8000, -95}, {16000, 8000, -95}, {22050, 8000, -95}, {44100, 8000, -95}, {48000, 8000, -95}, {192000, 8000, -95},
		{44100, 16000, -95}, {8000, 16000, -95}, {44101, 8000, -70},
	} {
		nyquist := float64(min(c.from, c.to)) / 2
		worstError, worstAlias := math.Inf(-1), math.Inf(-1)
		for _, share := range []float64{0.075, 0.85} {
			got := convert(t, sine(c.from, share*nyquist), c.from, c.to, 4096)
			if len(got) != c.to/5 {
				t.Fatalf("%+v: got %d samples, want %d", c, len(got), c.to/5)
			}
			worstError = max(worstError, errorLevel(got, sine(c.to, share*nyquist)))
		}
		for hz := nyquist * 1.005; hz < float64(c.from)/2; hz *= 1.7 {
			worstAlias = max(worstAlias, errorLevel(convert(t, sine(c.from, hz), c.from, c.to, 4096), make([]float32, c.to/5)))
		}
		t.Logf("%d to %d Hz: passband error %.0f dB, aliases %.0f dB", c.from, c.to, worstError, worstAlias)
		if max(worstError, worstAlias) > c.limit {
			t.Errorf("%d to %d Hz is worse than %v dB", c.from, c.to, c.limit)
		}
	}
}

func TestBlockSizeDoesNotMatter(t *testing.T) {
	t.Parallel()
	in := sine(44100, 1000)
	want := convert(t, in, 44100, 8000, len(in))
	for _, size := range []int{1, 7, 1000} {
		if !slices.Equal(convert(t, in, 44100, 8000, size), want) {
			t.Errorf("blocks of %d give another result", size)
		}
	}
}
