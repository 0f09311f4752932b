package encode

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/pager"
)

// A prompt of up to wholeTime, as all tones are, is encoded twice if it is primed; of a longer one,
// only the first primingTime, in which a decoder all but forgets its state.
const (
	wholeTime   = 6 * time.Second
	primingTime = time.Second / 2
)

// encoder is one of this process, or ffmpeg.
type encoder interface {
	Encode(frames []byte, samples []int16) ([]byte, error)
	Flush(frames []byte) ([]byte, error)
	Close()
}

type ownEncoder struct{ codec.Encoder }

func (e ownEncoder) Encode(frames []byte, samples []int16) ([]byte, error) {
	return e.Encoder.Encode(frames, samples), nil
}

func (ownEncoder) Flush(frames []byte) ([]byte, error) { return frames, nil }

// newEncoder prefers the system's library, as ffmpeg is slow to start.
func newEncoder(ctx context.Context, target Target) (encoder, error) {
	d := codec.Of(target.Codec)
	if err := d.CheckLive(); err != nil {
		if byFFmpeg := amr.Of(target.Codec); byFFmpeg != nil {
			return byFFmpeg.NewEncoder(ctx, target.Mode)
		}
		return nil, err
	}
	own := d.NewEncoder()
	if multirate, ok := own.(codec.ModeSetter); ok {
		multirate.SetMode(target.Mode)
	}
	return ownEncoder{own}, nil
}

// track encodes one source in one target.
type track struct {
	codec   *codec.Descriptor
	mode    int
	encoder encoder
	emit    func(index int, page []byte) error

	samples int // written
	pages   [][]byte
	rest    []byte  // frames that follow pages
	head    []int16 // the first wholeTime, if it is primed
}

func newTrack(ctx context.Context, target Target) (*track, error) {
	t := &track{codec: codec.Of(target.Codec), mode: target.Mode}
	var err error
	if t.encoder, err = newEncoder(ctx, target); err == nil && t.isPrimed() {
		// Until finish knows better, a decoder is taken to have had silence.
		_, err = t.encoder.Encode(nil, make([]int16, t.samplesIn(t.codec.SettleTime)))
	}
	return t, err
}

// isPrimed reports whether the encoder follows the state of the decoder exactly, as in ADPCM.
func (t *track) isPrimed() bool { return t.codec.SettleTime > 0 && t.codec.Framing == nil }

func (t *track) samplesIn(length time.Duration) int {
	return int(length * time.Duration(t.codec.SampleRate) / time.Second)
}

func (t *track) write(pcm []int16) (err error) {
	if t.isPrimed() {
		t.head = append(t.head, pcm[:min(len(pcm), t.samplesIn(wholeTime)-len(t.head))]...)
	}
	t.samples += len(pcm)
	if t.rest, err = t.encoder.Encode(t.rest, pcm); err != nil {
		return err
	}
	// With more than a frame after it, a page is sure not to be the last.
	for size := t.pageSize(); len(t.rest) > size+t.codec.FrameSize(t.mode); {
		page := bytes.Clone(t.rest[:size])
		t.pages, t.rest = append(t.pages, page), t.rest[:copy(t.rest, t.rest[size:])]
		if t.emit != nil {
			if err := t.emit(len(t.pages)-1, page); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *track) pageSize() int { return t.codec.StoredSize(pager.PageTime, t.mode) }

// finish returns the pages that hold just that length.
func (t *track) finish(length time.Duration) (_ [][]byte, err error) {
	t.emit = nil
	if missing := t.codec.FrameCount(length)*t.codec.FrameSamples() - t.samples; missing > 0 {
		err = t.write(make([]int16, missing))
	}
	if err == nil {
		t.rest, err = t.encoder.Flush(t.rest)
	}
	if err != nil {
		return nil, err
	}
	size := t.codec.StoredSize(length, t.mode) - len(t.pages)*t.pageSize()
	if size > len(t.rest) {
		return nil, errors.New("the encoder stopped short")
	}
	t.pages = append(t.pages, cut(t.codec, bytes.Clone(t.rest[:size]))...)
	if t.isPrimed() {
		err = t.prime(length)
	}
	return t.pages, err
}

// prime encodes the start again, to follow the end. A decoder is not reset at a loop or a join, and a
// tone that is encoded from another state starts with a burst at full scale. A fresh decoder only fades in.
func (t *track) prime(length time.Duration) (err error) {
	if length > wholeTime {
		t.head = t.head[:t.samplesIn(primingTime)]
	}
	var (
		start []byte
		pace  chore.Pace
	)
	for step := range slices.Chunk(t.head, t.codec.SampleRate/stepsASecond) {
		pace.Yield()
		if start, err = t.encoder.Encode(start, step); err != nil {
			return err
		}
	}
	for i := 0; i < len(t.pages) && len(start) > 0; i++ {
		t.pages[i] = bytes.Clone(t.pages[i]) // a call may be playing it
		start = start[copy(t.pages[i], start):]
	}
	return nil
}
