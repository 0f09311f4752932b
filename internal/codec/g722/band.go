package g722

import "math"

// The shifts that give each band its scale factor.
const (
	lowShift  = 8
	highShift = 10
)

var (
	qmf = [12]int32{3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11}

	// The low band adapts to the top four bits of its code.
	lowLevels  = [16]int32{0, -20456, -12896, -8968, -6288, -4240, -2584, -1200, 20456, 12896, 8968, 6288, 4240, 2584, 1200, 0}
	lowSteps   = [16]int32{-60, 3042, 1198, 538, 334, 172, 58, -30, 3042, 1198, 538, 334, 172, 58, -30, -60}
	highLevels = [4]int32{-7408, -1616, 7408, 1616}
	highSteps  = [4]int32{798, -214, 798, -214}

	antilog = [32]int32{
		2048, 2093, 2139, 2186, 2233, 2282, 2332, 2383, 2435, 2489, 2543, 2599, 2656, 2714, 2774, 2834,
		2896, 2960, 3025, 3091, 3158, 3228, 3298, 3371, 3444, 3520, 3597, 3676, 3756, 3838, 3922, 4008,
	}
)

// mirrorFilter is the quadrature mirror filter that splits the bands, or joins them.
type mirrorFilter struct {
	// The input is stored twice, so that the last 12 pairs are always in a row.
	pairs  [24][2]int32
	oldest int
}

// push takes a pair, and returns the weighted sum of the first values and that of the second.
func (f *mirrorFilter) push(first, second int32) (a, b int32) {
	pair := [2]int32{first, second}
	f.pairs[f.oldest], f.pairs[f.oldest+12] = pair, pair
	f.oldest = (f.oldest + 1) % 12
	for i, pair := range (*[12][2]int32)(f.pairs[f.oldest:]) {
		a += pair[0] * qmf[i]
		b += pair[1] * qmf[11-i]
	}
	return a, b
}

// band is the adaptive state of one sub-band. Histories have the newest value first.
type band struct {
	logScale               int32
	estimate, zeroEstimate int32
	poles, signal, partial [2]int32
	zeros, differences     [6]int32
}

// scale is SCALEL and SCALEH.
func (b *band) scale(shift uint) int32 {
	return antilog[b.logScale>>6&31] << uint(b.logScale>>11) >> shift << 2
}

// followLow is INVQAL. It adapts to a code of the low band.
func (b *band) followLow(scale, code int32) {
	b.adapt(scale*lowLevels[code>>2]>>15, lowSteps[code>>2], 18432)
}

// followHigh is INVQAH. It adapts to a code of the high band.
func (b *band) followHigh(scale, code int32) {
	b.adapt(scale*highLevels[code]>>15, highSteps[code], 22528)
}

// adapt follows a quantised difference, in the same way at both ends.
func (b *band) adapt(difference, step, maxLogScale int32) {
	b.logScale = max(0, min(maxLogScale, b.logScale*127>>7+step))

	// UPPOL2 and UPPOL1
	partial := saturate(b.zeroEstimate + difference)
	last, beforeLast := agreement(partial, b.partial[0]), agreement(partial, b.partial[1])
	b.poles[1] = clamp(saturate(-last*4*b.poles[0])>>7+128*beforeLast+b.poles[1]*127>>7, 12288)
	b.poles[0] = clamp(192*last+b.poles[0]*255>>8, 15360-b.poles[1])
	b.partial = [2]int32{partial, b.partial[0]}
	b.signal = [2]int32{saturate(2 * (b.estimate + difference)), b.signal[0]}

	// UPZERO and FILTEZ
	var gain, sum int32
	if difference != 0 {
		gain = 128
	}
	newer := difference
	for i := range b.zeros {
		older := b.differences[i]
		b.zeros[i] = b.zeros[i]*255>>8 + gain*agreement(difference, older)
		sum += newer * b.zeros[i] >> 14
		b.differences[i], newer = newer, older
	}
	b.zeroEstimate = sum

	// FILTEP and PREDIC
	b.estimate = saturate(sum + b.poles[0]*b.signal[0]>>15 + b.poles[1]*b.signal[1]>>15)
}

// agreement is 1 if the signs are the same and -1 if not. Zero is positive.
func agreement(a, b int32) int32 { return (a^b)>>31 | 1 }

func clamp(value, bound int32) int32 { return max(-bound, min(bound, value)) }
func saturate(value int32) int32     { return max(math.MinInt16, min(math.MaxInt16, value)) }
