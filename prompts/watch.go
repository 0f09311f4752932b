package prompts

import (
	"context"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

const (
	// Two loads at once let a short prompt pass a long one and leave the other
	// cores to the calls.
	parallelLoads = 2
	// busyInterval separates scans while the folder is changing.
	busyInterval = 200 * time.Millisecond
	// A quiet folder is still scanned, since network file systems send no
	// events: each second, or for a hundredth of the time if it is large.
	minIdleInterval = time.Second
	maxIdleInterval = 30 * time.Second
	idleFactor      = 100
)

func (l *Library) watch(ctx context.Context) {
	s := l.store
	notifier := folder.NewNotifier(l.dir, s.log)
	defer notifier.Close()

	timer, next := time.NewTimer(0), time.Now()
	defer timer.Stop()
	scanWithin := func(d time.Duration) {
		if at := time.Now().Add(d); next.IsZero() || at.Before(next) {
			next = at
			timer.Reset(d)
		}
	}
	var failure error
	for {
		select {
		case <-ctx.Done():
			for len(s.loading) > 0 {
				s.finishLoad(<-s.results)
			}
			for s.encoding != [queueCount]bool{} {
				s.finishBatch(<-s.batches)
			}
			return
		case b := <-s.batches:
			if s.finishBatch(b); s.changed {
				l.publish()
			}
		case edit := <-l.edits:
			edit()
			scanWithin(busyInterval)
		case <-l.rescan:
			s.retryRefused()
			scanWithin(0)
		case <-notifier.Changes():
			scanWithin(busyInterval)
		case result := <-s.results:
			s.finishLoad(result)
			// While many files load, the scans publish them in batches.
			if s.changed && len(s.due) == 0 {
				l.publish()
			}
			scanWithin(busyInterval)
		case <-timer.C:
			start := time.Now()
			failure = l.scan(failure)
			next = time.Time{}
			scanWithin(min(max(idleFactor*time.Since(start), minIdleInterval), maxIdleInterval))
			if failure == nil && (notifier.Follow(s.listing.Folders) || s.hasPendingWork()) {
				scanWithin(busyInterval)
			}
		}
		s.startLoads(ctx, parallelLoads)
		if s.startEncoding(ctx); s.changed {
			scanWithin(busyInterval)
		}
	}
}

// scan looks at the folder once. It logs only the start and the end of an outage.
func (l *Library) scan(lastFailure error) error {
	s := l.store
	err := s.scan()
	switch {
	case err != nil && lastFailure == nil:
		s.log.Error("prompt folder cannot be read; the loaded prompts stay", "dir", l.dir, "reason", err)
	case err == nil && lastFailure != nil:
		s.log.Info("prompt folder is back", "dir", l.dir)
	}
	if s.changed {
		l.publish()
	}
	return err
}
