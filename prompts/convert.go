package prompts

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// Sample rates, in Hz. A prompt's length and level are those that it has in the telephone band.
const (
	narrowband = 8000
	wideband   = 16000

	sampleTime = time.Second / narrowband
)

// band resamples a source once for all the codecs of one sample rate.
type band struct {
	rate      int
	resampler *dsp.Resampler
	tracks    []*track
	pcm       []int16
}

// converter encodes one source in several codecs.
type converter struct {
	bands          []*band // the first is narrowband, even if no codec is
	source, output dsp.Meter
}

func newConverter(sourceRate int, codecs codecSet) (_ *converter, err error) {
	cv := &converter{bands: []*band{{rate: narrowband}}}
	for c := range codecs.all() {
		t := newTrack(c)
		i := slices.IndexFunc(cv.bands, func(b *band) bool { return b.rate == t.codec.SampleRate })
		if i < 0 {
			i, cv.bands = len(cv.bands), append(cv.bands, &band{rate: t.codec.SampleRate})
		}
		cv.bands[i].tracks = append(cv.bands[i].tracks, t)
	}
	for _, b := range cv.bands {
		if b.resampler, err = dsp.NewResampler(sourceRate, b.rate); err != nil {
			return nil, err
		}
	}
	return cv, nil
}

// encode takes what the band's resampler gave, of audio that is expected to have that length.
func (cv *converter) encode(b *band, samples []float32, expected time.Duration) {
	if b.rate == narrowband {
		cv.output.Add(samples)
	}
	for part := range slices.Chunk(samples, 4096) { // a tone comes as one block
		b.pcm = dsp.AppendPCM(b.pcm[:0], part)
		for _, t := range b.tracks {
			t.reserve(expected)
			t.write(b.pcm)
		}
	}
}

// convert encodes audio in native codecs, with a gain in dB. It works a block at a time, so that
// however large the source is, only the result is held in memory.
func convert(ctx context.Context, codecs codecSet, audio *decode.Audio, gain float64) (*recording, error) {
	cv, err := newConverter(audio.Rate, codecs)
	if err != nil {
		return nil, err
	}
	var scaled []float32
	factor := float32(dsp.Amplitude(gain))
	for block, err := range audio.Blocks {
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		cv.source.Add(block)
		if gain != 0 {
			scaled = scaled[:0]
			for _, sample := range block {
				scaled = append(scaled, sample*factor)
			}
			block = scaled
		}
		for _, b := range cv.bands {
			cv.encode(b, b.resampler.Write(block), audio.Promised)
		}
	}
	return cv.finish(audio.Format)
}

func (cv *converter) finish(format string) (*recording, error) {
	for _, b := range cv.bands {
		cv.encode(b, b.resampler.Flush(), 0)
	}
	if cv.output.Samples() == 0 {
		return nil, errors.New("it holds no audio")
	}
	r := &recording{}
	r.info = Info{
		Format:   format,
		Duration: time.Duration(cv.output.Samples()) * sampleTime,
		Peak:     cv.output.Peak(),
		RMS:      cv.output.RMS(),
		Warnings: levelWarnings(&cv.source, &cv.output),
	}
	for _, b := range cv.bands {
		for _, t := range b.tracks {
			r.encoded[t.id] = t.finish(r.info.Duration)
		}
	}
	return r, nil
}
