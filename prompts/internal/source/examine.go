package source

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

// A glance reads a file of up to glanceSum to see whether the cache knows it, and measures one of up to
// glanceMeasure and glanceLength. Each takes some tens of milliseconds.
const (
	glanceSum, glanceMeasure = 64 << 20, 1 << 20
	glanceLength             = time.Minute
)

// Reach is how far an examination may go.
type Reach uint8

const (
	Whole  Reach = iota
	Native       // it runs no other program
	Glance       // nor does anything else that is slow
)

// Effort bounds an examination.
type Effort struct {
	Reach Reach
	// SpareCache keeps no copy of a song.
	SpareCache bool
	// GiveWay, if it is set, is called often.
	GiveWay func()
}

// Examine returns what is to be known of a file, or why it is refused. Within a bounded effort the
// Depth may be Glanced. It keeps a copy of a good file, as far as there is room.
func (r *Reader) Examine(ctx context.Context, f *File, effort Effort) (facts Facts, err error) {
	defer guard(&err)
	file, err := f.openOriginal()
	if errors.Is(err, folder.ErrChanged) && effort.Reach == Glance {
		if _, isSameContent, _ := f.listed.Now(); isSameContent {
			return Facts{}, nil
		}
	}
	if err != nil {
		return Facts{}, err
	}
	defer file.Close()
	facts, err = r.examine(ctx, f, file, effort)
	if isSong := facts.Duration > Announcement; err == nil && facts.Depth > Glanced && (!isSong || !effort.SpareCache) {
		r.keepCopy(ctx, f, file, isSong)
	}
	return facts, file.verdict(ctx, err)
}

func (r *Reader) examine(ctx context.Context, f *File, file *opened, effort Effort) (Facts, error) {
	if facts, known := r.recall(f, r.identityKey(f)); known {
		return facts, nil
	}
	facts, err := r.readHeader(ctx, f, file)
	if err != nil || effort.Reach == Glance && f.Size() > glanceSum {
		return facts, err
	}
	if err := f.learnSum(ctx, file); err != nil {
		return Facts{}, err
	}
	if facts, known := r.recall(f, r.factsKey(f)); known {
		r.remember(f, facts, r.identityKey(f))
		return facts, nil
	}
	isLong := f.Size() > glanceMeasure || facts.Duration > glanceLength
	if effort.Reach == Glance && isLong || effort.Reach != Whole && facts.NeedsFFmpeg {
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
