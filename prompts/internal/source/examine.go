package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

const (
	// A glance reads a file of up to glanceSum to see whether the cache knows it, and measures one of
	// up to glanceMeasure. Each takes some tens of milliseconds.
	glanceSum, glanceMeasure = 64 << 20, 1 << 20
	// Announcement is the longest file that gets a copy however full the cache is.
	Announcement = 20 * time.Second
)

// Effort bounds an examination.
type Effort struct {
	// Glance does only what is quick, which NoLongCopy is part of.
	Glance bool
	// NoLongCopy makes none of a file that is longer than an Announcement.
	NoLongCopy bool
	// NativeOnly runs no other program.
	NativeOnly bool
	// GiveWay, if it is set, is called often.
	GiveWay func()
}

// Examine returns what is to be known of a file, or why it is refused. Within a bounded effort the
// Depth may be Glanced. It keeps a copy of a good file, as far as there is room.
func (r *Reader) Examine(ctx context.Context, f *File, effort Effort) (facts Facts, err error) {
	defer guard(&err)
	file, err := f.openOriginal()
	if err != nil {
		return Facts{}, err
	}
	defer file.Close()
	if facts, err = r.examine(ctx, f, file, effort); err == nil && facts.Depth > Glanced {
		r.keepCopy(ctx, f, file, facts.Duration, !effort.Glance && !effort.NoLongCopy)
	}
	return facts, file.verdict(ctx, err)
}

func (r *Reader) examine(ctx context.Context, f *File, file *opened, effort Effort) (Facts, error) {
	if facts, known := r.recall(f, r.identityKey(f)); known {
		return facts, nil
	}
	facts, err := r.readHeader(ctx, f, file)
	if err != nil || effort.Glance && f.Size() > glanceSum {
		return facts, err
	}
	if err := f.learnSum(ctx, file); err != nil {
		return Facts{}, err
	}
	if facts, known := r.recall(f, r.factsKey(f)); known {
		r.remember(f, facts, r.identityKey(f))
		return facts, nil
	}
	isLong := f.Size() > glanceMeasure || facts.Duration > time.Minute
	if effort.Glance && isLong || facts.NeedsFFmpeg && (effort.Glance || effort.NativeOnly) {
		return facts, nil
	}
	needsFFmpeg := facts.NeedsFFmpeg
	if facts, err = r.measure(ctx, f, file, effort.GiveWay); err != nil {
		return Facts{}, err
	}
	if facts.NeedsFFmpeg = needsFFmpeg; facts.Depth == Measured && file.check() == nil {
		r.remember(f, facts, r.factsKey(f), r.identityKey(f))
	}
	return facts, nil
}

func (r *Reader) readHeader(ctx context.Context, f *File, file *opened) (facts Facts, err error) {
	audio, needsFFmpeg, err := decode.OpenNative(ctx, file.File, f.format(), r.MaxLength)
	if err != nil {
		return facts, err
	}
	if audio != nil {
		defer audio.Close()
		facts = factsOfHeader(audio)
		if audio.AMR == nil && r.Loudness != 0 {
			facts.ReadyModes = 0 // until its gain is known
		}
	}
	if facts.Duration > r.MaxLength {
		return facts, decode.TooLong(r.MaxLength)
	}
	facts.Depth, facts.NeedsFFmpeg = Glanced, needsFFmpeg
	return facts, nil
}

func (r *Reader) measure(ctx context.Context, f *File, file *opened, giveWay func()) (Facts, error) {
	gain, gainErr := r.gain(ctx, f, file, giveWay)
	audio, err := r.decode(ctx, f, file, giveWay)
	if err != nil {
		return Facts{}, err
	}
	defer audio.Close()
	if audio.AMR == nil {
		if gainErr != nil {
			return Facts{}, gainErr
		}
		return Measure(ctx, audio, gain)
	}
	// Its frames are sent as they are, even if they cannot be decoded, and the other codecs must match them.
	facts, err := Measure(ctx, audio, 0)
	switch {
	case ctx.Err() != nil:
		return Facts{}, ctx.Err()
	case err != nil:
		facts = factsOfHeader(audio)
		facts.Depth, facts.Fault, facts.Fidelity, facts.Rate = Undecodable, err, 0, 0 // the worst of sources
		facts.Warnings = []string{fmt.Sprintf("it supplies only %v: %v", audio.AMR.Codec.Name, err)}
	case gain != 0:
		facts.LevelWarning = fmt.Sprintf("ready-made AMR keeps its level, and needs %+.0f dB to match the other prompts", gain)
		facts.Warnings = append(facts.Warnings, facts.LevelWarning)
	}
	return facts, nil
}

// keepCopy lets the version be encoded after its file has changed. Encoded audio matters more, so
// the copy of a long file goes only into a cache that is half empty.
func (r *Reader) keepCopy(ctx context.Context, f *File, file *opened, length time.Duration, evenIfLong bool) {
	sum, content := f.known()
	isLong := length == 0 || length > Announcement
	if content != nil || r.Disk.Touch(sum) || isLong && !evenIfLong {
		return
	}
	if isLong && r.Disk.IsWritable() && !r.Disk.IsHalfEmpty(f.Size()) || r.Disk.PutCopy(ctx, sum, file, f.Size()) == nil {
		return
	}
	if content = r.Copies.Make(f.Size()); content == nil {
		return
	}
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, f.Size()), content); errors.Join(err, file.check()) == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.content = content
	}
}
