package prompts

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/ffmpeg"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// encoders knows in which codecs a file can be encoded: by us, by the system's libraries, or else by ffmpeg.
type encoders struct {
	wanted   codecSet
	log      *slog.Logger  // nil if there are no files to warn about
	byFFmpeg atomic.Uint32 // a codecSet
	asked    atomic.Bool
}

// newEncoders takes an ffmpeg to have its AMR encoders until it has said otherwise, so that no call
// is refused meanwhile.
func newEncoders(wanted codecSet, hasFiles bool, log *slog.Logger) *encoders {
	e := &encoders{wanted: wanted}
	if hasFiles {
		e.log = log
	}
	if ffmpeg.IsInstalled() {
		e.byFFmpeg.Store(1<<AMR | 1<<AMRWB)
	}
	return e
}

// can does not wait for ask.
func (e *encoders) can(c Codec) bool {
	return codec.Of(c).CheckLive() == nil || codecSet(e.byFFmpeg.Load()).has(c)
}

// ask learns what ffmpeg can encode, if that is not known and a library is missing. It reports
// whether it is known now.
func (e *encoders) ask(ctx context.Context) (known bool) {
	if e.asked.Load() || e.allWanted(func(c Codec) bool { return codec.Of(c).CheckLive() == nil }) {
		return true
	}
	codecs, err := amr.Encodable(ctx)
	if ctx.Err() != nil || source.IsPassing(err) {
		return false
	}
	var set codecSet
	for _, c := range codecs {
		set |= 1 << c.Row
	}
	e.byFFmpeg.Store(uint32(set))
	e.asked.Store(true)
	if e.log != nil && !e.allWanted(e.can) {
		e.log.Warn("prompt files cannot be encoded in both AMR and AMR-WB: install ffmpeg with libopencore_amrnb and " +
			"libvo_amrwbenc (apt install ffmpeg libavcodec-extra) and send SIGHUP, or supply .amr and .awb files")
	}
	return true
}

func (e *encoders) allWanted(test func(Codec) bool) bool {
	for c := range e.wanted.all() {
		if !test(c) {
			return false
		}
	}
	return true
}

// forget has the next ask run ffmpeg again, which may have been installed.
func (e *encoders) forget() { e.asked.Store(false) }
