package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/ffmpeg"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

// maxTries is how often an encoder that is killed begins again.
const maxTries = 3

// Encoded is a file in some targets.
type Encoded struct {
	Pages [][][]byte // of each target
	// Sound is zero if the pages are not to be cached.
	Sound Sound
}

type opener func() (*opened, error)

// Encode reads the file, or else whatever is left of that version. It sets the job's gain. After a
// passing failure, or a change of the file, it begins again and emits the same pages.
func (r *Reader) Encode(ctx context.Context, f *File, facts *Facts, job encode.Job) (Encoded, error) {
	if f.download != nil {
		return r.encodeWithRetries(ctx, f, f.openOriginal, facts, job)
	}
	openCopy := func() (*opened, error) { return f.openCopy(ctx, r.Disk) }
	openEqual := func() (*opened, error) { return f.openEqual(ctx) }
	var cause error
	for _, open := range []opener{f.openOriginal, openCopy, openEqual, openEqual} {
		result, err := r.encodeWithRetries(ctx, f, open, facts, job)
		if !isGone(err) {
			return result, err
		}
		cause = cmp.Or(cause, err)
	}
	audio := r.openRemains(f)
	if audio == nil || job.Targets[0].Mode == encode.AsStored {
		return Encoded{}, fmt.Errorf("%s, and no copy of this version is kept", folder.Reason(cause))
	}
	defer audio.Close()
	pages, err := job.Run(ctx, audio)
	return Encoded{Pages: pages}, err
}

// isGone reports whether an error means that the version is not to be had there.
func isGone(err error) bool {
	_, unreadable := errors.AsType[*fs.PathError](err)
	return unreadable || errors.Is(err, fs.ErrNotExist) || errors.Is(err, cache.ErrDamaged) ||
		errors.Is(err, folder.ErrChanged) || errors.Is(err, folder.ErrBeingWritten)
}

func (r *Reader) encodeWithRetries(ctx context.Context, f *File, open opener, facts *Facts, job encode.Job) (Encoded, error) {
	for try := 1; ; try++ {
		result, err := r.encodeFrom(ctx, f, open, facts, job)
		if try == maxTries || !IsPassing(err) || ffmpeg.IsOverdue(err) {
			return result, err
		}
	}
}

func (r *Reader) encodeFrom(ctx context.Context, f *File, open opener, facts *Facts, job encode.Job) (result Encoded, err error) {
	defer guard(&err)
	file, err := open()
	if err != nil {
		return result, err
	}
	defer file.Close()
	if emit := job.Emit; emit != nil {
		job.Emit = func(index int, page []byte) error {
			if err := file.check(); err != nil {
				return err
			}
			return emit(index, page)
		}
	}
	result.Pages, err = r.run(ctx, f, file, facts, job)
	if err == nil && f.learnSum(ctx, file) == nil && !f.isPrivate() {
		result.Sound = r.SoundOf(f)
	}
	return result, file.verdict(ctx, err)
}

func (r *Reader) run(ctx context.Context, f *File, file *opened, facts *Facts, job encode.Job) (_ [][][]byte, err error) {
	var audio *decode.Audio
	if len(job.Targets) == 1 && job.Targets[0].Mode == encode.AsStored {
		if audio, _, err = decode.OpenNative(ctx, file.File, f.format(), r.MaxLength); err == nil && audio == nil {
			err = fmt.Errorf("it is no longer %s", facts.Format)
		}
	} else {
		audio, err = r.decode(ctx, f, file, nil)
	}
	if err != nil {
		return nil, err
	}
	defer audio.Close()
	if job.Gain = facts.Gain; facts.Depth <= Glanced && audio.AMR == nil {
		if job.Gain, err = r.gain(ctx, f, file, nil); err != nil {
			return nil, err
		}
	}
	audio.Promised = max(audio.Promised, facts.Duration)
	return job.Run(ctx, audio)
}
