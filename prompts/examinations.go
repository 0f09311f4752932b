package prompts

import (
	"context"
	"errors"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// running is an examination under way.
type running struct {
	file   *source.File
	cancel context.CancelFunc
}

// examination is the outcome for one version of a file.
type examination struct {
	entry     *entry
	file      *source.File
	lane      *lane
	recording *recording
	err       error
}

// open examines the folder for the first time, until all is done or ctx ends.
func (s *store) open(ctx context.Context) error {
	start := time.Now()
	// A second pass takes the files that were still being written at the first.
	for pass := range 2 {
		next, err := s.scan()
		if err != nil {
			return err
		}
		for s.startExaminations(ctx); len(s.examining) > 0 && ctx.Err() == nil; s.startExaminations(ctx) {
			select {
			case result := <-s.results:
				next = min(next, s.finish(result))
			case <-ctx.Done():
			}
		}
		if pass > 0 || next > settleTime || !sleep.For(ctx, settleTime) {
			break
		}
	}
	now := time.Now()
	for _, f := range s.files {
		if s.mayPlayUnexamined(f) && f.hasSettled(now) {
			s.playUnexamined(f)
		} else if f.state == stale && ctx.Err() == nil {
			s.refuse(f, folder.ErrBeingWritten)
		}
	}
	s.opened = true
	s.publish()
	_, refused := s.catalog.counts()
	s.log.Info("prompts loaded", "dir", s.dir, "files", s.loads.Load()+uint64(s.unexamined.Load()), "refused", refused,
		"unexamined", s.unexamined.Load(), "cache", s.reader.Disk.String(), "took", time.Since(start).Round(time.Millisecond))
	return nil
}

// startExaminations fills the free places. Each reports on s.results.
func (s *store) startExaminations(ctx context.Context) {
	for ctx.Err() == nil {
		f, lane := s.queue.next()
		if f == nil {
			return
		}
		if f.state != stale || s.examining[f] != nil {
			continue
		}
		result, path := examination{entry: f, file: f.source, lane: lane}, f.Path
		effort := source.Effort{Reach: source.Native}
		if f.needsFFmpeg {
			effort.Reach = source.Whole
		}
		examine := s.examine
		if f.playsUnexamined() || s.mayPlayUnexamined(f) {
			examine = s.examineAtLeisure
		}
		ctx, cancel := context.WithCancel(ctx)
		s.examining[f] = &running{f.source, cancel}
		lane.running++
		go func() {
			result.recording, result.err = examine(ctx, path, result.file, effort)
			s.results <- result
		}()
	}
}

// examineAtLeisure is for a file that plays, or soon will, however long this takes.
func (s *store) examineAtLeisure(ctx context.Context, path string, file *source.File, effort source.Effort) (*recording, error) {
	leisure := chore.NewLeisure()
	defer leisure.Rest(ctx)
	effort.GiveWay = func() {
		s.pager.GiveWay()
		leisure.RestIfDue(ctx)
	}
	return s.examine(ctx, path, file, effort)
}

// cancelOutdated keeps a file from waiting for a version that is no more.
func (s *store) cancelOutdated() {
	for f, r := range s.examining {
		if f.state != stale || f.source != r.file {
			r.cancel()
		}
	}
}

// hurry examines a file before the rest of the backlog.
func (s *store) hurry(path string) {
	if f := s.files[path]; f != nil && f.playsUnexamined() {
		s.queue.addFirst(f)
	}
}

// finish returns how soon the file needs a scan.
func (s *store) finish(result examination) (next time.Duration) {
	f, r, err := result.entry, result.recording, result.err
	s.examining[f].cancel()
	delete(s.examining, f)
	result.lane.running--
	switch {
	case f.state != stale || f.source != result.file || errors.Is(err, folder.ErrChanged) ||
		errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded):
		return 0
	case errors.Is(err, folder.ErrBeingWritten):
		s.refuse(f, err)
		return 0
	case err != nil:
		s.refuse(f, err)
		f.state = current
		f.planRetry(err)
	case r.isUnexamined():
		f.needsFFmpeg = true
		s.queue.add(f)
	default:
		s.accept(f, r)
	}
	if f.state == current && f.backoff != nil {
		return f.backoff.wait
	}
	return never
}

func (s *store) accept(f *entry, r *recording) {
	s.loads.Add(1)
	if wasThereAtStart := f.since.IsZero() && f.playsUnexamined(); s.opened && !wasThereAtStart {
		s.log.Info("prompt loaded", "file", f.Path, "format", r.facts.Format, "duration", r.facts.Duration)
	}
	for _, warning := range r.facts.Warnings {
		s.log.Warn("prompt is doubtful", "file", f.Path, "warning", warning)
	}
	s.setLoaded(f, r)
	f.state, f.refusal = current, ""
	f.planRetry(r.facts.Fault)
}

func (s *store) refuse(f *entry, err error) {
	s.failedLoads.Add(1)
	if !f.hasGoodVersion() || !f.loaded.outlastsItsFile() {
		s.setLoaded(f, nil)
	}
	if reason := folder.Reason(err); reason != f.refusal {
		f.refusal = reason
		s.touch(f.Path)
		s.log.Warn("prompt refused", "file", f.Path, "reason", reason, "last_good_version_kept", f.loaded != nil)
	}
}
