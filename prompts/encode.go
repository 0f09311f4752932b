package prompts

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/resample"
)

// narrowband is G.711's sample rate.
const narrowband = 8000

// recording is the prompt made from one source.
type recording struct {
	Prompt
	// verbatim marks the codec that the source was already in.
	verbatim [codecCount]bool
	// offLevel is the warning of a ready-made file that could not be normalised.
	offLevel string
}

// encodeIn makes a recording in those of the codecs that need no outside encoder. gain is in dB.
func encodeIn(ctx context.Context, codecs codecSet, audio *decode.Audio, gain float64) (*recording, error) {
	r, err := convert(ctx, codecs, audio, gain)
	_, full := errors.AsType[noRoomError](err)
	if ready := audio.AMR; ready != nil && ctx.Err() == nil && !full {
		c := codecOf(ready.Codec)
		if err != nil && codecs.has(c) {
			warning := fmt.Sprintf("it supplies only %v: %v", c, err)
			r, err = &recording{}, nil
			r.info = Info{Format: audio.Format, Duration: ready.Length, Unmeasured: true, Warnings: []string{warning}}
		}
		if codecs.has(c) {
			v := newVersion(ready.Modes, ready.Frames)
			v.readyMade = true
			r.versions[c], r.verbatim[c] = []version{v}, true
		}
	}
	if err != nil {
		return nil, err
	}
	r.offered = codecs
	for c := range Codec(codecCount) {
		if !codecs.keeps(c) {
			r.encoded[c] = nil
		}
	}
	return r, nil
}

// keeps reports whether loading leaves audio in that codec, for callers or as the source of AMR.
func (s codecSet) keeps(c Codec) bool {
	return c == PCMU && s.has(PCMU) || c == PCMA && (s.has(PCMA) || s.has(AMR)) || c == G722 && (s.has(G722) || s.has(AMRWB))
}

// bytesPerSample is the memory that loading takes for each sample at 8 kHz.
func (s codecSet) bytesPerSample() (size int64) {
	for c := range Codec(codecCount) {
		if s.keeps(c) {
			size++
		}
	}
	return size
}

// convert works a block at a time, so that however large the source is, only
// the result is held in memory.
func convert(ctx context.Context, codecs codecSet, audio *decode.Audio, gain float64) (*recording, error) {
	resampler, err := resample.New(audio.Rate, narrowband)
	if err != nil {
		return nil, err
	}
	var wide *wideband
	if codecs.keeps(G722) {
		if wide, err = newWideband(audio.Rate); err != nil {
			return nil, err
		}
	}
	var (
		ulaw, alaw    []byte
		source, heard meter
		scaled        []float32
	)
	factor := float32(math.Pow(10, gain/20))
	write := func(block []float32) {
		heard.add(block)
		for _, sample := range block {
			linear := toLinear(sample)
			ulaw, alaw = append(ulaw, g711.EncodeUlawFrame(linear)), append(alaw, g711.EncodeAlawFrame(linear))
		}
	}
	for block, err := range audio.Blocks {
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		source.add(block)
		if gain != 0 {
			scaled = scaled[:0]
			for _, sample := range block {
				scaled = append(scaled, sample*factor)
			}
			block = scaled
		}
		ulaw, alaw = withRoom(ulaw, audio.Promised), withRoom(alaw, audio.Promised)
		write(resampler.Write(block))
		if wide != nil {
			wide.codes = withRoom(wide.codes, audio.Promised)
			wide.write(block)
		}
	}
	write(resampler.Flush())
	if heard.samples == 0 {
		return nil, errors.New("it holds no audio")
	}

	r := &recording{}
	r.info = Info{
		Format:   audio.Format,
		Duration: time.Duration(heard.samples) * (time.Second / narrowband),
		Peak:     heard.peakLevel(),
		RMS:      heard.rmsLevel(),
		Warnings: levelWarnings(&source, &heard),
	}
	r.encoded[PCMU], r.encoded[PCMA] = trim(ulaw), trim(alaw)
	if wide != nil {
		r.encoded[G722] = wide.finish(heard.samples)
	}
	if audio.ULaw != nil && gain == 0 {
		r.encoded[PCMU], r.verbatim[PCMU] = bytes.Clone(audio.ULaw), true
	}
	if audio.ALaw != nil && gain == 0 {
		r.encoded[PCMA], r.verbatim[PCMA] = bytes.Clone(audio.ALaw), true
	}
	return r, nil
}

// withRoom makes room for audio of that length at once. Growing by steps would take several
// times the memory of a long prompt.
func withRoom(codes []byte, length time.Duration) []byte {
	const rounding = 8
	return slices.Grow(codes, max(0, int(length/(time.Second/narrowband))+rounding-len(codes)))
}

// trim sheds spare room, unless that is too little to be worth a copy.
func trim(codes []byte) []byte {
	if cap(codes)-len(codes) > len(codes)/64 {
		return bytes.Clone(codes)
	}
	return slices.Clip(codes)
}

func toLinear(sample float32) int16 {
	return int16(max(math.MinInt16, min(math.MaxInt16, math.RoundToEven(float64(sample)*32768))))
}
