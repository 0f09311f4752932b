package prompts

import (
	"bytes"

	"github.com/ims-mrf/mrf/prompts/internal/g722"
	"github.com/ims-mrf/mrf/prompts/internal/resample"
)

// settleSamples is how long a G.722 decoder takes to forget its state: a quarter of a second.
const settleSamples = g722.Rate / 4

// wideband encodes one stream in G.722.
type wideband struct {
	resampler *resample.Resampler
	encoder   g722.Encoder
	codes     []byte
	head      []int16 // the first settleSamples
	block     []int16
}

func newWideband(rate int) (*wideband, error) {
	resampler, err := resample.New(rate, g722.Rate)
	return &wideband{resampler: resampler}, err
}

func (w *wideband) write(block []float32) { w.encode(w.resampler.Write(block)) }

func (w *wideband) encode(samples []float32) {
	w.block = w.block[:0]
	for _, sample := range samples {
		w.block = append(w.block, toLinear(sample))
	}
	w.head = append(w.head, w.block[:min(len(w.block), settleSamples-len(w.head))]...)
	w.codes = w.encoder.Append(w.codes, w.block)
}

// finish returns exactly size bytes, so that the prompt is as long as in G.711.
func (w *wideband) finish(size int) []byte {
	w.encode(w.resampler.Flush())
	w.encode(make([]float32, 2*max(0, size-len(w.codes))))
	// A decoder comes round a loop with the step sizes of the prompt's end. If those are
	// large, codes made for the reset state's would burst out, so the start is encoded
	// again to follow the end. A decoder that is at rest then only fades in.
	if !w.encoder.AtRest() {
		copy(w.codes, w.encoder.Append(nil, w.head))
	}
	return bytes.Clone(w.codes[:size])
}
