package store

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
)

const (
	// startPatience is how long Open waits to hear from a database server.
	startPatience = 750 * time.Millisecond
	probePeriod   = 500 * time.Millisecond
	probeTime     = 2 * time.Second
)

// Stats are for the metrics.
type Stats struct {
	// Up is whether the database answered when it was last tried.
	Up bool
	// Failures counts the requests that got ErrUnavailable.
	Failures uint64
}

func (s *Store) Stats() Stats {
	last := s.health.last.Load()
	return Stats{Up: last != nil && *last == nil, Failures: s.health.failures.Load()}
}

// health lets requests fail at once while the database is known to be away.
type health struct {
	log      *slog.Logger
	known    chan struct{} // closed once last is set
	last     atomic.Pointer[error]
	failures atomic.Uint64
}

func newHealth(log *slog.Logger) *health { return &health{log: log, known: make(chan struct{})} }

// await returns why the database cannot be used, once that is known.
func (h *health) await(ctx context.Context) error {
	select {
	case <-h.known:
		return *h.last.Load()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// note takes the result of each probe, from one goroutine, and logs only a change.
func (h *health) note(err error) {
	before := h.last.Swap(&err)
	if before == nil {
		defer close(h.known)
	} else if (*before == nil) == (err == nil) && errors.Is(*before, ErrNewerSchema) == errors.Is(err, ErrNewerSchema) {
		return
	}
	if err == nil {
		h.log.Info("the store is available")
	} else {
		h.log.Error("the store is unavailable; calls go on without it", "reason", err)
	}
}

// startWatching fails only for a schema that is too new, which no waiting would mend.
func (s *Store) startWatching() error {
	s.workers.Go(s.watch)
	ctx, cancel := context.WithTimeout(s.life, startPatience)
	defer cancel()
	if err := s.health.await(ctx); errors.Is(err, ErrNewerSchema) {
		return err
	}
	return nil
}

// watch migrates after each outage, as the database that comes back may be a new or a restored one.
func (s *Store) watch() {
	for isUp := false; ; sleep.For(s.life, probePeriod) {
		var err error
		if !isUp {
			err = s.prepare(s.life)
		}
		if err == nil {
			err = s.probe(s.life)
		}
		if s.life.Err() != nil {
			return
		}
		s.health.note(err)
		isUp = err == nil
	}
}

// probe goes the way that calls do. It tries every connection, since a restart breaks them all.
func (s *Store) probe(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	for range poolKinds[forCalls].connections + 1 {
		if err = s.pools[forCalls].QueryRowContext(ctx, `SELECT count(*) FROM `+versionTable).Scan(new(int)); err == nil {
			break
		}
	}
	return err
}
