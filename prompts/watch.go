package prompts

import (
	"context"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

const (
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
		if at := time.Now().Add(min(d, maxIdleInterval)); next.IsZero() || at.Before(next) {
			next = at
			timer.Reset(time.Until(at))
		}
	}
	var failure error
	for {
		hadBacklog := s.unexamined.Load() > 0
		select {
		case <-ctx.Done():
			for len(s.examining) > 0 {
				s.finish(<-s.results)
			}
			s.publish()
			return
		case edit := <-l.edits:
			edit()
			scanWithin(busyInterval)
		case <-l.rescan:
			s.retryRefused()
			scanWithin(0)
		case <-notifier.Changes():
			scanWithin(busyInterval)
		case path := <-s.inUse:
			s.hurry(path)
		case result := <-s.results:
			scanWithin(max(s.finish(result), busyInterval))
		case <-timer.C:
			start := time.Now()
			pending, err := s.scan()
			l.logOutage(failure, err)
			failure, next = err, time.Time{}
			scanWithin(max(idleFactor*time.Since(start), minIdleInterval))
			scanWithin(max(pending, busyInterval))
			if err == nil && notifier.Follow(s.folders) {
				scanWithin(busyInterval)
			}
		}
		s.publish()
		s.startExaminations(ctx)
		if hadBacklog && s.unexamined.Load() == 0 {
			s.log.Info("all prompts are examined")
		}
	}
}

// logOutage logs only the start and the end of one.
func (l *Library) logOutage(before, now error) {
	switch {
	case now != nil && before == nil:
		l.shared.log.Error("prompt folder cannot be read; the loaded prompts stay", "dir", l.dir, "reason", now)
	case now == nil && before != nil:
		l.shared.log.Info("prompt folder is back", "dir", l.dir)
	}
}

// followEncoders asks ffmpeg what it can encode, until that is known, and again after each Rescan.
func (l *Library) followEncoders(ctx context.Context) {
	for wait := firstRetry; ; {
		var retry <-chan time.Time
		if !l.shared.encoders.ask(ctx) {
			retry, wait = time.After(wait), min(2*wait, lastRetry)
		}
		select {
		case <-ctx.Done():
			return
		case <-retry:
		case <-l.reask:
			l.shared.encoders.forget()
		}
	}
}
