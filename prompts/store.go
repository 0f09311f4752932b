package prompts

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

// settleTime is how long a file must stay unchanged, or stay away, before the
// library follows it.
const settleTime = 600 * time.Millisecond

type limits struct {
	length  time.Duration // of one prompt
	memory  int64         // bytes of encoded audio from all files
	entries int           // files and folders
}

var defaultLimits = limits{length: 2 * time.Hour, memory: 1 << 30, entries: 100_000}

// store follows each file of the folder from first sight to removal. One
// goroutine owns it; loads run beside that one and report on results.
type store struct {
	loader
	dir string
	log *slog.Logger

	files   map[string]*entry
	listing folder.Listing // the last that succeeded
	memory  int64
	opened  bool // the first load is over
	changed bool // contents would differ from last time

	due     []*entry
	loading map[*entry]bool // a load outlasts any change of state, and its result is then dropped
	results chan loadResult

	encoders       *encoders
	mayEncode      bool // something has changed since the queues last looked for work
	encoding       [queueCount]bool
	batches        chan *batch
	warnedOfMemory bool

	loads, failedLoads atomic.Uint64 // read by any goroutine
}

func newStore(dir string, loader loader, encoders *encoders, log *slog.Logger) *store {
	return &store{
		dir: dir, loader: loader, log: log, files: map[string]*entry{}, loading: map[*entry]bool{},
		results: make(chan loadResult), encoders: encoders, batches: make(chan *batch),
	}
}

// loadFirst loads the folder for the first time.
func (s *store) loadFirst() error {
	start := time.Now()
	// A second pass takes the files that were still being written at the first.
	for pass := range 2 {
		if pass > 0 {
			time.Sleep(settleTime)
		}
		if err := s.scan(); err != nil {
			return err
		}
		for s.startLoads(context.Background(), runtime.GOMAXPROCS(0)); len(s.loading) > 0; {
			s.finishLoad(<-s.results)
			s.startLoads(context.Background(), runtime.GOMAXPROCS(0))
		}
		if !s.hasPendingWork() {
			break
		}
	}
	for _, f := range s.files {
		if f.state == stale {
			s.refuse(f, folder.ErrBeingWritten)
		}
	}
	s.opened = true
	loaded, refused := s.contents()
	s.log.Info("prompts loaded", "dir", s.dir, "files", len(loaded), "refused", len(refused),
		"bytes", s.memory, "took", time.Since(start).Round(time.Millisecond))
	return nil
}

// scan compares the folder with what is known, and queues the files to load.
func (s *store) scan() error {
	listing, err := folder.List(s.dir, s.limits.entries)
	if err != nil {
		s.due = nil
		return err
	}
	now := time.Now()
	s.noteProblems(listing.Problems)
	s.listing = listing

	s.due = nil
	for path, seen := range listing.Files {
		f := s.files[path]
		if f == nil {
			f = &entry{File: seen, since: s.settlesFrom(seen, now)}
			s.files[path] = f
		} else {
			f.see(seen, now)
		}
		if f.needs > 0 && s.fits(f, f.needs) {
			f.retry()
		}
		if f.state == stale && !s.loading[f] && f.hasSettled(now) {
			s.due = append(s.due, f)
		}
	}
	// Short prompts need not wait for an hour of music.
	slices.SortFunc(s.due, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.Size(), b.Size()), cmp.Compare(a.Path, b.Path)) })

	for path, f := range s.files {
		switch {
		case listing.MayHold(path):
		case f.state != missing:
			f.state, f.since = missing, now
		case !s.loading[f] && f.hasSettled(now):
			s.remove(f)
		}
	}
	return nil
}

// settlesFrom returns the time from which a new file settles. Start-up waits
// only for a fresh file of a kind that would not show that it is cut short.
func (s *store) settlesFrom(f folder.File, now time.Time) time.Time {
	if s.opened || !decode.DeclaresLength(f.Path) && now.Sub(f.ModTime()).Abs() < settleTime {
		return now
	}
	return time.Time{}
}

func (s *store) noteProblems(problems map[string]string) {
	for path, reason := range problems {
		if s.listing.Problems[path] != reason {
			s.log.Warn("prompt refused", "file", path, "reason", reason)
			s.changed = true
		}
	}
	s.changed = s.changed || len(problems) != len(s.listing.Problems)
}

// hasPendingWork reports whether a later scan has work to do even if the folder stays as it is.
func (s *store) hasPendingWork() bool {
	for path, f := range s.files {
		if _, listed := s.listing.Files[path]; f.state == missing || listed && f.state == stale {
			return true
		}
	}
	return false
}

// retryRefused tries again all that failed, since ffmpeg may have been installed.
func (s *store) retryRefused() {
	s.encoders.forget()
	s.mayEncode = true
	for _, f := range s.files {
		if f.refusal != "" || f.loaded != nil && f.loaded.info.Unmeasured {
			f.retry()
		}
		f.encodeErr = nil
	}
}

type loadResult struct {
	entry     *entry
	version   folder.File
	recording *recording
	err       error
}

func (s *store) startLoads(ctx context.Context, parallel int) {
	for ; len(s.loading) < parallel && len(s.due) > 0; s.due = s.due[1:] {
		f, version, room := s.due[0], s.due[0].File, s.roomFor(s.due[0])
		s.loading[f] = true
		go func() {
			r, err := s.load(ctx, version, room)
			s.results <- loadResult{f, version, r, err}
		}()
	}
}

func (s *store) finishLoad(result loadResult) {
	f, r := result.entry, result.recording
	delete(s.loading, f)
	if f.state == missing || !f.Same(result.version) || errors.Is(result.err, folder.ErrChanged) || errors.Is(result.err, context.Canceled) {
		return // the next scan decides
	}
	if f.state, f.needs = current, 0; errors.Is(result.err, folder.ErrBeingWritten) {
		f.state = stale
	}
	err := result.err
	if err == nil && !s.fits(f, r.size()) {
		err = noRoomError{needs: r.size(), limit: s.limits.memory}
	}
	if full, ok := errors.AsType[noRoomError](err); ok {
		f.needs = full.needs
	}
	if err != nil {
		s.refuse(f, err)
		return
	}
	s.accept(f, r)
}

func (s *store) roomFor(f *entry) int64 { return s.limits.memory - s.memory + f.memory() }

func (s *store) fits(f *entry, size int64) bool { return size <= s.roomFor(f) }

func (s *store) setAudio(f *entry, r *recording, previousAMR *Prompt) {
	s.memory -= f.memory()
	f.loaded, f.previousAMR = r, previousAMR
	s.memory += f.memory()
	s.changed = true
}

func (s *store) accept(f *entry, r *recording) {
	s.loads.Add(1)
	s.setAudio(f, r, s.previousAMRFor(f, r))
	f.refusal, f.encodeErr, s.mayEncode = "", nil, true
	if s.opened {
		s.log.Info("prompt loaded", "file", f.Path, "format", r.info.Format, "duration", r.info.Duration)
	}
	for _, warning := range r.info.Warnings {
		s.log.Warn("prompt is doubtful", "file", f.Path, "warning", warning)
	}
}

func (s *store) refuse(f *entry, err error) {
	s.failedLoads.Add(1)
	if reason := folder.Reason(err); reason != f.refusal {
		f.refusal, s.changed = reason, true
		s.log.Warn("prompt refused", "file", f.Path, "reason", reason, "last_good_version_kept", f.loaded != nil)
	}
}

func (s *store) remove(f *entry) {
	delete(s.files, f.Path)
	s.memory -= f.memory()
	s.changed, s.mayEncode = true, true
	s.log.Info("prompt removed", "file", f.Path)
}

// contents returns what plays and what does not, and clears changed.
func (s *store) contents() (loaded []*recording, refused []Refusal) {
	for path, f := range s.files {
		if f.loaded != nil {
			loaded = append(loaded, f.playing())
		}
		if f.refusal != "" && s.listing.Problems[path] == "" {
			refused = append(refused, Refusal{File: path, Reason: f.refusal})
		}
	}
	for path, reason := range s.listing.Problems {
		refused = append(refused, Refusal{File: path, Reason: reason})
	}
	s.changed = false
	return loaded, refused
}
