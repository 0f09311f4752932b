package prompts

import (
	"github.com/ims-mrf/mrf/internal/codec/g722"
	"github.com/ims-mrf/mrf/prompts/internal/resample"
)

// A prompt of up to wholeSamples, as all tones are, is encoded twice; of a longer one, only
// the first settleSamples, in which a decoder all but forgets its state.
const (
	wholeSamples  = 6 * g722.Rate
	settleSamples = g722.Rate / 2
)

// wideband encodes one stream in G.722.
type wideband struct {
	resampler *resample.Resampler
	encoder   g722.Encoder
	codes     []byte
	head      []int16 // the first wholeSamples
	block     []int16
}

func newWideband(rate int) (*wideband, error) {
	resampler, err := resample.New(rate, g722.Rate)
	return &wideband{resampler: resampler, encoder: g722.Encoder{Settle: true}}, err
}

func (w *wideband) write(block []float32) { w.encode(w.resampler.Write(block)) }

func (w *wideband) encode(samples []float32) {
	w.block = w.block[:0]
	for _, sample := range samples {
		w.block = append(w.block, toLinear(sample))
	}
	w.head = append(w.head, w.block[:min(len(w.block), wholeSamples-len(w.head))]...)
	w.codes = w.encoder.Encode(w.codes, w.block)
}

// finish returns exactly size bytes, so that the prompt is as long as in G.711.
func (w *wideband) finish(size int) []byte {
	w.encode(w.resampler.Flush())
	w.encode(make([]float32, 2*max(0, size-len(w.codes))))
	// A decoder is not reset at a loop or a join, and the state in which silence leaves it
	// is not the reset state: a tone encoded from there would start with a burst at full scale.
	// So the start is encoded again, to follow the end. A fresh decoder then only fades in.
	if 2*size > wholeSamples {
		w.head = w.head[:settleSamples]
	}
	copy(w.codes, w.encoder.Encode(nil, w.head))
	return trim(w.codes[:size])
}
