package prompts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// The modes that Warm makes. A call begins in the highest of its mode-set, and networks' sets end
// in those of warmModes. Others are needed only after a request, and cost little in an announcement.
var (
	warmModes         = map[Codec][]int{AMR: {7}, AMRWB: {2, 8}}
	announcementModes = map[Codec][]int{AMR: {7, 4, 2, 0}, AMRWB: {2, 8, 1, 0}}
)

// ErrCacheTooSmall ends a Warm that would push out what it has made.
var ErrCacheTooSmall = errors.New("the cache is too small")

// Progress is how far Warm has come, in prompts.
type Progress struct {
	Done, Total int
	Encoded     int   // of those done, the ones that lacked something
	Bytes       int64 // that their audio takes in the cache
}

// Warm encodes each file in each codec, and in AMR's usual modes, unless the cache has that. It uses
// all cores, and calls report, one call at a time, after each prompt. It passes over files that are refused, and
// leaves the error of one that cannot be encoded until the end.
func (l *Library) Warm(ctx context.Context, report func(Progress)) error {
	if !l.shared.reader.Disk.IsWritable() {
		return errors.New("there is no cache that can be written to")
	}
	l.shared.encoders.ask(ctx)
	list := slices.DeleteFunc(l.List(), func(p *Prompt) bool { return p.builtin != nil })
	w := &warming{shared: l.shared, progress: Progress{Total: len(list)}, counted: map[cache.Key]bool{}}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(chore.Cores())
	for _, p := range list {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			encoded, err := w.warm(groupCtx, p)
			if err != nil {
				return err
			}
			w.mu.Lock()
			defer w.mu.Unlock()
			w.progress.Done++
			w.progress.Encoded += oneIf(encoded)
			report(w.progress)
			return nil
		})
	}
	err := group.Wait()
	return cmp.Or(ctx.Err(), err, w.fault)
}

type warming struct {
	*shared
	mu       sync.Mutex
	progress Progress
	fault    error              // the first of a file
	counted  map[cache.Key]bool // equal files take the room of one
}

func (w *warming) warm(ctx context.Context, p *Prompt) (encoded bool, err error) {
	var files []*recording
	for _, r := range p.files {
		if r.isUnexamined() {
			r, _ = w.examine(ctx, r.path, r.file, source.Effort{SpareCache: true})
		}
		if r != nil {
			files = append(files, r)
		}
	}
	if files == nil {
		return false, nil
	}
	lacking := map[*recording][]encode.Target{}
	for _, v := range versionsToWarm(merge(files)) {
		if isNew, err := w.count(v); err != nil {
			return false, err
		} else if isNew && !w.reader.Disk.Holds(v.key()) {
			lacking[v.from] = append(lacking[v.from], v.target)
		}
	}
	for r, targets := range lacking {
		if err := w.encode(ctx, r, targets); err != nil {
			return false, err
		}
	}
	return len(lacking) > 0, nil
}

func versionsToWarm(p *Prompt) (versions []version) {
	modes := warmModes
	if p.info.Duration <= source.Announcement {
		modes = announcementModes
	}
	for c := range p.offered.all() {
		versions = append(versions, p.version(c, anyMode))
		for _, mode := range modes[c] {
			versions = append(versions, p.version(c, 1<<mode))
		}
	}
	return slices.DeleteFunc(versions, func(v version) bool { return v.from == nil })
}

// count takes room for a version, unless it has that already.
func (w *warming) count(v version) (isNew bool, err error) {
	size := v.from.file.Size()
	if v.target.Mode != encode.AsStored {
		size = int64(codec.Of(v.target.Codec).StoredSize(v.from.facts.Duration, v.target.Mode))
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.counted[v.key()] {
		return false, nil
	}
	w.counted[v.key()] = true
	w.progress.Bytes += cache.Footprint(size)
	if p := w.progress; p.Bytes > w.reader.Disk.Capacity() {
		times := float64(p.Total) / float64(max(p.Done, 1))
		return false, fmt.Errorf("%w: it is full after %d of %d prompts, so all need up to %.1f times its size", ErrCacheTooSmall, p.Done, p.Total, times)
	}
	return true, nil
}

func (w *warming) encode(ctx context.Context, r *recording, targets []encode.Target) error {
	result, err := w.reader.Encode(ctx, r.file, &r.facts, encode.Job{Targets: targets})
	if err != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.fault = cmp.Or(w.fault, fmt.Errorf("%s: %w", r.path, err))
		return nil
	}
	for i := 0; i < len(targets) && err == nil; i++ {
		err = w.reader.Disk.Put(r.sound.In(targets[i]), result.Pages[i])
	}
	return err
}
