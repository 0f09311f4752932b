package media

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Audio lets the engine play a prompt. The call keeps that version whatever becomes of its file.
func Audio(prompt *prompts.Prompt) rtpengine.PagedAudio { return promptAudio{prompt} }

type promptAudio struct{ prompt *prompts.Prompt }

func versionFor(format rtpengine.Format) (c prompts.Codec, modes uint16) {
	return prompts.Codec(format.Codec), cmp.Or(format.Modes, math.MaxUint16)
}

func (a promptAudio) Payload(format rtpengine.Format) []byte {
	if codec.Of(format.Codec).Multirate() {
		return a.prompt.Frames(versionFor(format))
	}
	return a.prompt.Encoded(prompts.Codec(format.Codec))
}

func (a promptAudio) Open(format rtpengine.Format, from time.Duration) ([]byte, rtpengine.Pages) {
	c, modes := versionFor(format)
	return a.prompt.Open(c, modes, from)
}

// existsIn is true of a prompt that has yet to be encoded in the format.
func existsIn(audio rtpengine.Audio, format rtpengine.Format) bool {
	if a, ok := audio.(promptAudio); ok {
		return a.prompt.Has(versionFor(format))
	}
	return len(audio.Payload(format)) > 0
}

func allExistIn(segments []rtpengine.Segment, format rtpengine.Format) bool {
	return !slices.ContainsFunc(segments, func(s rtpengine.Segment) bool { return s.Audio != nil && !existsIn(s.Audio, format) })
}

// Prepare blocks until each segment is encoded in the format as far as that instant, so it runs outside the call's loop.
func Prepare(ctx context.Context, segments []rtpengine.Segment, format rtpengine.Format, upTo time.Duration) error {
	c, modes := versionFor(format)
	for _, segment := range segments {
		if a, ok := segment.Audio.(promptAudio); ok {
			if err := a.prompt.Prepare(ctx, c, modes, upTo); err != nil {
				return err
			}
		}
	}
	return nil
}

func hasPrompt(segments []rtpengine.Segment) bool {
	return slices.ContainsFunc(segments, func(s rtpengine.Segment) bool {
		_, ok := s.Audio.(promptAudio)
		return ok
	})
}
