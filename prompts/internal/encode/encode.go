// Package encode turns decoded audio into pages of stored frames.
package encode

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/pager"
)

const (
	// Version is part of each key in the cache. Raise it when the same file would come out differently.
	Version = 1

	// Narrowband is the sample rate at which a prompt's length and level are taken.
	Narrowband = 8000
	// SampleTime is the length of a sample there.
	SampleTime = time.Second / Narrowband

	// stepsASecond keeps each step near a chore's turn, in the costliest codec.
	stepsASecond = 50
)

// ErrNoAudio refuses a source without a sample.
var ErrNoAudio = errors.New("it holds no audio")

// Target is a codec, as its row in the table, and one of its modes.
type Target struct {
	Codec uint8
	Mode  int
}

// AsStored is the Mode of a ready-made AMR file.
const AsStored = -1

// Job is one pass over a source.
type Job struct {
	Targets []Target
	Gain    float64 // dB
	// Emit, if it is set, gets the first pages of a long source as they come, and never its last.
	Emit func(index int, page []byte) error
}

// band resamples a source once for all the tracks of one sample rate.
type band struct {
	resampler *dsp.Resampler
	tracks    []*track
	pcm       []int16
}

// Run returns the pages of each target. They last equally long, but for the rounding to whole frames.
func (j Job) Run(ctx context.Context, audio *decode.Audio) (pages [][][]byte, err error) {
	pages = make([][][]byte, len(j.Targets))
	tracks, bands := map[int]*track{}, map[int]*band{}
	for i, target := range j.Targets {
		d := codec.Of(target.Codec)
		if frames := j.verbatim(audio, target); frames != nil {
			pages[i] = cut(d, frames)
			continue
		}
		if bands[d.SampleRate] == nil {
			resampler, err := dsp.NewResampler(audio.Rate, d.SampleRate)
			if err != nil {
				return nil, err
			}
			bands[d.SampleRate] = &band{resampler: resampler}
		}
		t, err := newTrack(ctx, target)
		if err != nil {
			return nil, err
		}
		defer t.encoder.Close()
		if audio.Promised == 0 || audio.Promised > wholeTime {
			t.emit = j.Emit
		}
		tracks[i], bands[d.SampleRate].tracks = t, append(bands[d.SampleRate].tracks, t)
	}
	if len(tracks) == 0 {
		return pages, nil
	}
	length, err := j.feed(ctx, audio, slices.Collect(maps.Values(bands)))
	if err != nil {
		return nil, err
	}
	for i, t := range tracks {
		if pages[i], err = t.finish(length); err != nil {
			return nil, err
		}
	}
	return pages, nil
}

// verbatim returns the source's own bytes, if they are in the target.
func (j Job) verbatim(audio *decode.Audio, target Target) []byte {
	switch {
	case target.Mode == AsStored && audio.AMR != nil:
		return audio.AMR.Frames
	case j.Gain == 0 && audio.EncodedIn == target.Codec:
		return audio.Encoded
	}
	return nil
}

func cut(d *codec.Descriptor, frames []byte) (pages [][]byte) {
	for len(frames) > 0 {
		size := d.Offset(frames, pager.PageTime)
		pages, frames = append(pages, frames[:size:size]), frames[size:]
	}
	return pages
}

// feed returns the source's length.
func (j Job) feed(ctx context.Context, audio *decode.Audio, bands []*band) (time.Duration, error) {
	var samples int64
	for step, err := range Steps(ctx, audio, j.Gain) {
		if err != nil {
			return 0, err
		}
		samples += int64(len(step))
		for _, b := range bands {
			if err := b.write(b.resampler.Write(step)); err != nil {
				return 0, err
			}
		}
	}
	if samples == 0 {
		return 0, ErrNoAudio
	}
	for _, b := range bands {
		if err := b.write(b.resampler.Flush()); err != nil {
			return 0, err
		}
	}
	rate := int64(audio.Rate)
	return time.Duration((samples*Narrowband+rate-1)/rate) * SampleTime, nil // as the resampler rounds
}

func (b *band) write(samples []float32) error {
	b.pcm = dsp.AppendPCM(b.pcm[:0], samples)
	for _, t := range b.tracks {
		if err := t.write(b.pcm); err != nil {
			return err
		}
	}
	return nil
}

// Steps yields a source with a gain in dB, a little at a time, and gives way to the pacers in between.
// So however large the source is, it takes little memory and delays no call.
func Steps(ctx context.Context, audio *decode.Audio, gain float64) iter.Seq2[[]float32, error] {
	return func(yield func([]float32, error) bool) {
		var (
			pace   chore.Pace
			scaled []float32
		)
		factor := float32(dsp.Amplitude(gain))
		for block, err := range audio.Blocks {
			if err = cmp.Or(err, ctx.Err()); err != nil {
				yield(nil, err)
				return
			}
			for step := range slices.Chunk(block, max(1, audio.Rate/stepsASecond)) {
				if gain != 0 {
					scaled = scaled[:0]
					for _, sample := range step {
						scaled = append(scaled, sample*factor)
					}
					step = scaled
				}
				if pace.Yield(); !yield(step, nil) {
					return
				}
			}
		}
	}
}
