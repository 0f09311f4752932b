package g722

import "math"

// restingError is the low band's largest error that Settle leaves alone: -72 dBFS.
const restingError = 4

var (
	qmf = [12]int32{3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11}

	lowThresholds = [29]int32{
		35, 72, 110, 150, 190, 233, 276, 323, 370, 422, 473, 530, 587, 650, 714,
		786, 858, 940, 1023, 1121, 1219, 1339, 1458, 1612, 1765, 1980, 2195, 2557, 2919,
	}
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

// Encoder encodes one stream. Its zero value is the reset state. The names in capitals
// below are the Recommendation's blocks.
type Encoder struct {
	// Settle gives digital silence the code that adapts nothing, so that within about 0.2 s
	// every decoder comes to rest in the same state. The Recommendation's quantiser
	// hunts around zero instead, and leaves the predictor in a state that is never the same.
	Settle bool

	// The filter's input is stored twice, so that the last 12 pairs are always in a row.
	pairs     [24][2]int32
	oldest    int
	half      bool // first holds a sample that waits for its pair
	first     int16
	low, high band
}

// Encode appends one byte for each two samples. An odd sample waits for the next call.
func (e *Encoder) Encode(codes []byte, samples []int16) []byte {
	for _, sample := range samples {
		if e.half = !e.half; e.half {
			e.first = sample
			continue
		}
		low, high := e.split(e.first, sample)
		codes = append(codes, byte(e.encodeHigh(high)<<6|e.encodeLow(low)))
	}
	return codes
}

// split is the transmit quadrature mirror filter.
func (e *Encoder) split(first, second int16) (low, high int32) {
	pair := [2]int32{int32(first), int32(second)}
	e.pairs[e.oldest], e.pairs[e.oldest+12] = pair, pair
	e.oldest = (e.oldest + 1) % 12
	var a, b int32
	for i, pair := range (*[12][2]int32)(e.pairs[e.oldest:]) {
		a += pair[0] * qmf[i]
		b += pair[1] * qmf[11-i]
	}
	return (b + a) >> 14, (b - a) >> 14
}

// encodeLow is QUANTL and INVQAL.
func (e *Encoder) encodeLow(sample int32) int32 {
	scale, difference := e.low.scale(8), saturate(sample-e.low.estimate)
	size, interval := difference^difference>>31, int32(0)
	for interval < int32(len(lowThresholds)) && size >= lowThresholds[interval]*scale>>12 {
		interval++
	}
	if e.Settle && sample == 0 && size <= restingError {
		interval = 0
	}
	code := 61 - interval
	if difference < 0 {
		if code = 33 - interval; interval < 2 {
			code = 63 - interval
		}
	}
	e.low.adapt(scale*lowLevels[code>>2]>>15, lowSteps[code>>2], 18432)
	return code
}

// encodeHigh is QUANTH and INVQAH.
func (e *Encoder) encodeHigh(sample int32) (code int32) {
	scale, difference := e.high.scale(10), saturate(sample-e.high.estimate)
	if difference^difference>>31 < 564*scale>>12 {
		code = 1
	}
	if difference >= 0 {
		code += 2
	}
	e.high.adapt(scale*highLevels[code]>>15, highSteps[code], 22528)
	return code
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

// adapt follows a quantised difference as the decoder will.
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

func clamp(value, limit int32) int32 { return max(-limit, min(limit, value)) }
func saturate(value int32) int32     { return max(math.MinInt16, min(math.MaxInt16, value)) }
