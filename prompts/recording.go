package prompts

import (
	"context"
	"log/slog"
	"path"
	"strings"
	"sync/atomic"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/pager"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// smallFile is the most bytes of a file that is taken to be quick to read, when nothing else is known of it.
const smallFile = 1 << 20

// shared is what all the recordings of a library need.
type shared struct {
	offered  codecSet
	reader   *source.Reader
	pager    *pager.Pager
	encoders *encoders
	log      *slog.Logger
	// inUse names unexamined files that calls have wanted.
	inUse chan string
}

// recording is one version of one file.
type recording struct {
	*shared
	path  string // under the folder; "" for a download
	file  *source.File
	facts source.Facts
	sound source.Sound // zero while it is unexamined

	// glanced is the same version with more facts, if it is unexamined and a call has looked at it.
	glanced atomic.Pointer[recording]
}

func (s *shared) newRecording(path string, file *source.File, facts source.Facts) *recording {
	r := &recording{shared: s, path: path, file: file, facts: facts}
	if !r.isUnexamined() {
		r.sound = s.reader.SoundOf(file)
	}
	return r
}

func (s *shared) examine(ctx context.Context, path string, file *source.File, effort source.Effort) (*recording, error) {
	facts, err := s.reader.Examine(ctx, file, effort)
	if err != nil {
		return nil, err
	}
	if facts.Depth == source.Undecodable && !s.offered.has(Codec(facts.ReadyCodec)) {
		return nil, facts.Fault
	}
	return s.newRecording(path, file, facts), nil
}

func (r *recording) isUnexamined() bool { return r.facts.Depth <= source.Glanced }

// byteRate is 0 if the length is not known.
func (r *recording) byteRate() float64 {
	if r.facts.Duration == 0 {
		return 0
	}
	return float64(r.file.Size()) / r.facts.Duration.Seconds()
}

// outlastsItsFile reports whether any of it could still be played if that were gone.
func (r *recording) outlastsItsFile() bool {
	for c := range r.offered.all() {
		if r.pager.Whole(r.sound.In(encode.Target{Codec: uint8(c), Mode: codec.Of(c).EncoderMode(0)})) != nil {
			return true
		}
	}
	return r.reader.Outlasts(r.file)
}

// hurry has the file examined before those that no call has wanted.
func (r *recording) hurry() {
	select {
	case r.inUse <- r.path:
	default:
	}
}

// version is a recording in one codec and mode. It is a pager.Sound.
type version struct {
	from   *recording
	target encode.Target
}

func (v version) key() cache.Key {
	if r := v.from; r.isUnexamined() {
		return r.reader.SoundOf(r.file).In(v.target)
	}
	return v.from.sound.In(v.target)
}

func (v version) Kind() pager.Kind {
	facts := &v.from.facts
	mayNeedFFmpeg := facts.NeedsFFmpeg || facts.Depth == source.Unseen && !strings.EqualFold(path.Ext(v.from.path), ".wav")
	return pager.Kind{
		Long:     facts.Duration > source.Announcement || facts.Duration == 0 && v.from.file.Size() > smallFile/4,
		ByFFmpeg: v.target.Mode != encode.AsStored && (mayNeedFFmpeg || codec.Of(v.target.Codec).CheckLive() != nil),
	}
}

func (v version) Encode(ctx context.Context, emit func(int, []byte) error) ([][]byte, cache.Key, error) {
	r := v.from
	if r.isUnexamined() {
		defer r.hurry() // and no sooner, or that would delay the first page
	}
	result, err := r.reader.Encode(ctx, r.file, &r.facts, encode.Job{Targets: []encode.Target{v.target}, Emit: emit})
	if err != nil {
		if ctx.Err() == nil {
			r.log.Warn("prompt could not be encoded", "file", r.path, "codec", Codec(v.target.Codec).String(), "reason", folder.Reason(err))
		}
		return nil, cache.Key{}, err
	}
	if result.Sound == (source.Sound{}) {
		return result.Pages[0], cache.Key{}, nil
	}
	return result.Pages[0], result.Sound.In(v.target), nil
}
