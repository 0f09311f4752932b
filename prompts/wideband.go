package prompts

import (
	"bytes"
	"sync"

	"github.com/ims-mrf/mrf/prompts/internal/g722"
	"github.com/ims-mrf/mrf/prompts/internal/resample"
)

// settleSamples is how long a G.722 decoder takes to forget its state: a quarter of a second.
const settleSamples = g722.Rate / 4

// afterSilence is the state in which every prompt starts. A decoder is not reset at a loop or a
// join, and silence does not take its predictor back to the reset state: a tone that was encoded
// from there would start with a burst at full scale. A fresh decoder only fades in.
var afterSilence = sync.OnceValue(func() (e g722.Encoder) {
	e.Append(nil, make([]int16, settleSamples))
	return e
})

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
	return &wideband{resampler: resampler, encoder: afterSilence()}, err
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
	// A prompt that does not end in silence brings a decoder round its loop with large
	// step sizes, so its start is encoded again to follow its end.
	if !w.encoder.AtRest() {
		copy(w.codes, w.encoder.Append(nil, w.head))
	}
	return bytes.Clone(w.codes[:size])
}
