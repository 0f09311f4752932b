package store

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// warningInterval is the least time between two warnings of failed requests.
const warningInterval = 10 * time.Second

// Stats are for the metrics.
type Stats struct {
	// Up is whether the database answered when it was last tried.
	Up bool
	// Failures counts the requests that got ErrUnavailable.
	Failures uint64
}

func (s *Store) Stats() Stats {
	return Stats{Up: s.health.isUp(), Failures: s.health.failures.Load()}
}

// health lets requests fail at once while the database is known to be away.
type health struct {
	log      *slog.Logger
	known    chan struct{} // closed once last is set
	last     atomic.Pointer[error]
	failures atomic.Uint64
	warnings rate.Sometimes
}

func newHealth(log *slog.Logger) *health {
	return &health{log: log, known: make(chan struct{}), warnings: rate.Sometimes{Interval: warningInterval}}
}

func (h *health) isUp() bool {
	last := h.last.Load()
	return last != nil && *last == nil
}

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

// warn logs what no probe sees, such as a full disk, a damaged page or a read-only server.
func (h *health) warn(err error) {
	if h.isUp() {
		h.warnings.Do(func() { h.log.Warn("a request to the store failed", "reason", err) })
	}
}
