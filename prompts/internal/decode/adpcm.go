package decode

import (
	"github.com/ims-mrf/mrf/internal/codec/g722"
)

// adpcm is an encoding that we decode ourselves, with two samples in a byte.
type adpcm struct {
	name       string
	newDecoder func() func(samples []int16, codes []byte) []int16
}

var (
	g722ADPCM     = &adpcm{"G.722", func() func([]int16, []byte) []int16 { return new(g722.Decoder).Decode }}
	dialogicADPCM = &adpcm{"Dialogic ADPCM", func() func([]int16, []byte) []int16 { return new(dialogicDecoder).decode }}
)

func (a *adpcm) String() string { return a.name }

func (a *adpcm) open(_ input, b body) (*Audio, error) {
	decode, samples := a.newDecoder(), make([]int16, 0, blockFrames)
	audio := &Audio{Rate: b.rate, Fidelity: Lossy, IsG722: a == g722ADPCM}
	audio.Promised = audio.LengthOf(2 * uint64(b.Size()))
	audio.Blocks = decodeBlocks(b, blockFrames/2, func(mono []float32, codes []byte) []float32 {
		for _, sample := range decode(samples, codes) {
			mono = append(mono, float32(sample)/(1<<15))
		}
		return mono
	})
	return audio, nil
}

var (
	dialogicSteps = [...]int{
		16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107, 118, 130, 143, 157,
		173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963, 1060, 1166, 1282, 1411, 1552,
	}
	dialogicMoves = [8]int{-1, -1, -1, -1, 2, 4, 6, 8}
)

// dialogicDecoder decodes OKI ADPCM: a sign and three bits of size for each 12-bit sample.
type dialogicDecoder struct{ sample, step int }

func (d *dialogicDecoder) decode(samples []int16, codes []byte) []int16 {
	for _, pair := range codes {
		for _, code := range [2]byte{pair >> 4, pair & 0xF} {
			difference := dialogicSteps[d.step] * (2*int(code&7) + 1) / 8
			if code&8 != 0 {
				difference = -difference
			}
			d.sample = max(-2048, min(2047, d.sample+difference))
			d.step = max(0, min(len(dialogicSteps)-1, d.step+dialogicMoves[code&7]))
			samples = append(samples, int16(d.sample<<4))
		}
	}
	return samples
}
