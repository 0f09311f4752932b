package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/budget"
	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/ffmpeg"
)

// Reader examines and encodes files by one library's settings. Its methods may be called concurrently.
type Reader struct {
	Disk *cache.Dir // may be nil
	// Copies is the memory for those that the disk does not take.
	Copies    *budget.Budget
	Loudness  float64 // dBFS; 0 leaves the level alone
	MaxLength time.Duration
}

// IsPassing reports whether an error lay in the host and not in the file, so that another try may succeed.
func IsPassing(err error) bool {
	if _, ok := errors.AsType[ffmpeg.InterruptedError](err); ok {
		return true
	}
	errno, _ := errors.AsType[syscall.Errno](err)
	return errno.Temporary() || errno == syscall.EIO || errno == syscall.ENOMEM || errno == syscall.ESTALE
}

// decode returns a stream that ends with an error rather than pass the limit on length.
func (r *Reader) decode(ctx context.Context, f *File, file *opened, giveWay func()) (*decode.Audio, error) {
	audio, err := decode.Open(ctx, file.File, f.format(), r.MaxLength)
	if err != nil {
		return nil, cmp.Or(file.checkPath(), err)
	}
	if err = file.checkPath(); err == nil && audio.Promised > r.MaxLength {
		err = decode.TooLong(r.MaxLength)
	}
	if err != nil {
		audio.Close()
		return nil, err
	}
	blocks := audio.Blocks
	audio.Blocks = func(yield func([]float32, error) bool) {
		var samples uint64
		for block, err := range blocks {
			if samples += uint64(len(block)); err == nil && audio.LengthOf(samples) > r.MaxLength {
				err = decode.TooLong(r.MaxLength)
			}
			if giveWay != nil {
				giveWay()
			}
			if !yield(block, err) || err != nil {
				return
			}
		}
	}
	return audio, nil
}

// gain reads the whole file, if there is a loudness to reach.
func (r *Reader) gain(ctx context.Context, f *File, file *opened, giveWay func()) (float64, error) {
	if r.Loudness == 0 {
		return 0, nil
	}
	audio, err := r.decode(ctx, f, file, giveWay)
	if err != nil {
		return 0, err
	}
	defer audio.Close()
	return gainFor(ctx, audio, r.Loudness)
}

// guard keeps a decoder's fault from ending the other calls. Defer it.
func guard(err *error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("it could not be decoded: %v", fault)
	}
}

// verdict prefers a change of the file, which explains whatever else went wrong.
func (o *opened) verdict(ctx context.Context, err error) error {
	if err != nil {
		return cmp.Or(ctx.Err(), o.check(), err)
	}
	return o.check()
}
