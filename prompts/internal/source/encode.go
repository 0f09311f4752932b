package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

var errLost = errors.New("its file has changed, and no copy of this version is kept")

// Encoded is a file in some targets.
type Encoded struct {
	Pages [][][]byte // of each target
	// Sound is zero if the file went before its sum was known.
	Sound Sound
}

// Encode reads the file, or else its copy. It sets the job's gain. After a passing failure, or a
// change of the file, it begins again and emits the same pages.
func (r *Reader) Encode(ctx context.Context, f *File, facts *Facts, job encode.Job) (Encoded, error) {

	fromCopy := func() (*opened, error) { return f.openCopy(ctx, r.Disk) }
	result, err := r.encode(ctx, f, f.openOriginal, facts, job)
	if IsPassing(err) {
		result, err = r.encode(ctx, f, f.openOriginal, facts, job)
	}
	_, unreadable := errors.AsType[*fs.PathError](err)
	if !unreadable && !errors.Is(err, folder.ErrChanged) && !errors.Is(err, folder.ErrBeingWritten) {
		return result, err
	}
	result, copyErr := r.encode(ctx, f, fromCopy, facts, job)
	switch {
	case !errors.Is(copyErr, fs.ErrNotExist) && !errors.Is(copyErr, cache.ErrDamaged):
		return result, copyErr
	case unreadable:
		return result, err
	}
	return result, errLost
}

func (r *Reader) encode(ctx context.Context, f *File, open func() (*opened, error), facts *Facts, job encode.Job) (result Encoded, err error) {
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
	if result.Pages, err = r.run(ctx, f, file, facts, job); err == nil && f.learnSum(ctx, file) == nil {
		result.Sound = r.SoundOf(f)
		r.keepCopy(ctx, f, file, facts.Duration, false) // the cache may have been emptied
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
