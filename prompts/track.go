package prompts

import (
	"bytes"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
)

// A prompt of up to wholeTime, as all tones are, is encoded twice if its decoder has state; of a
// longer one, only the first primingTime, in which a decoder all but forgets that state.
const (
	wholeTime   = 6 * time.Second
	primingTime = time.Second / 2
)

// track encodes one prompt in one codec.
type track struct {
	id      Codec
	codec   *codec.Descriptor
	encoder codec.Encoder
	frames  []byte
	head    []int16 // the first wholeTime, if the decoder has state
}

func newTrack(c Codec) *track {
	return &track{id: c, codec: codec.Of(c), encoder: codec.Of(c).NewEncoder()}
}

func (t *track) samplesIn(length time.Duration) int {
	return int(length * time.Duration(t.codec.SampleRate) / time.Second)
}

// reserve makes room for audio of that length at once. Growing by steps would take several
// times the memory of a long prompt.
func (t *track) reserve(length time.Duration) {
	const rounding = time.Millisecond
	t.frames = slices.Grow(t.frames, max(0, t.codec.StoredSize(length+rounding, 0)-len(t.frames)))
}

func (t *track) write(pcm []int16) {
	if t.codec.SettleTime > 0 {
		t.head = append(t.head, pcm[:min(len(pcm), t.samplesIn(wholeTime)-len(t.head))]...)
	}
	t.frames = t.encoder.Encode(t.frames, pcm)
}

// finish returns the frames of just that length, so that the prompt is as long in every codec.
func (t *track) finish(length time.Duration) []byte {
	if missing := length - t.codec.Length(t.frames); missing > 0 {
		t.write(make([]int16, t.codec.FrameCount(missing)*t.samplesIn(t.codec.FrameTime)))
	}
	// A decoder is not reset at a loop or a join, and the state in which silence leaves it
	// is not the reset state: a tone encoded from there would start with a burst at full scale.
	// So the start is encoded again, to follow the end. A fresh decoder then only fades in.
	if length > wholeTime {
		t.head = t.head[:min(len(t.head), t.samplesIn(primingTime))]
	}
	copy(t.frames, t.encoder.Encode(nil, t.head))
	return trim(t.frames[:t.codec.StoredSize(length, 0)])
}

// trim sheds spare room, unless that is too little to be worth a copy.
func trim(frames []byte) []byte {
	if cap(frames)-len(frames) > len(frames)/64 {
		return bytes.Clone(frames)
	}
	return slices.Clip(frames)
}
