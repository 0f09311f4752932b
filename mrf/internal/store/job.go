package store

import (
	"context"
	"errors"
	"time"
)

// stallTime is how long a job may make no progress, for want of its database or of its client.
// Meanwhile it holds a lock, or a snapshot that keeps the log from being emptied.
const stallTime = time.Minute

var errStalled = errors.New("no progress for a minute")

// A job is work that takes as long as it needs, such as an import.
type job struct {
	stalled *time.Timer
	end     func()
}

// startJob returns a context that also ends with the store, or when the job stalls.
func (s *Store) startJob(ctx context.Context) (context.Context, *job) {
	ctx, cancel := context.WithCancelCause(ctx)
	stalled := time.AfterFunc(stallTime, func() { cancel(errStalled) })
	forget := context.AfterFunc(s.life, func() { cancel(errClosed) })
	return ctx, &job{stalled, func() {
		stalled.Stop()
		forget()
		cancel(nil)
	}}
}

func (j *job) progress() { j.stalled.Reset(stallTime) }
