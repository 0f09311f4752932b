package transaction

import (
	"sync"
	"time"
)

// sweepInterval is the longest that an expired transaction keeps its memory. It matches no request
// meanwhile.
const sweepInterval = 250 * time.Millisecond

// lingering is Timers I, J and L of the server transactions that have one period. They expire in
// the order in which they came, so one sweep serves for thousands of timers.
type lingering struct {
	period time.Duration

	mu      sync.Mutex
	waiting []*Server
	sweeper *time.Timer // nil unless a sweep is to come
}

// add takes a transaction whose expiry is one period from now.
func (q *lingering) add(s *Server) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, s)
	if q.sweeper == nil {
		q.sweeper = time.AfterFunc(q.period, q.sweep)
	}
}

func (q *lingering) sweep() {
	q.expire()
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		q.waiting, q.sweeper = nil, nil
		return
	}
	q.sweeper.Reset(sweepInterval)
}

// expire terminates those whose time is up.
func (q *lingering) expire() {
	for s := q.takeExpired(); s != nil; s = q.takeExpired() {
		s.Abandon()
	}
}

func (q *lingering) takeExpired() *Server {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 || !q.waiting[0].hasExpired() {
		return nil
	}
	s := q.waiting[0]
	q.waiting[0], q.waiting = nil, q.waiting[1:]
	return s
}

func (q *lingering) clear() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.sweeper != nil {
		q.sweeper.Stop()
	}
	q.waiting, q.sweeper = nil, nil
}
