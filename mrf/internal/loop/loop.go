// Package loop runs the events of one call one at a time, in the order of their arrival,
// so that the code of a call needs no locks.
package loop

import (
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/timers"
)

// maxBacklog bounds the events that peers can queue for one call.
const maxBacklog = 256

// Loop is a serial event queue. It has a goroutine only while it has work, so a call that
// is just playing costs no stack. The zero value is ready to use.
type Loop struct {
	// OnPanic is called in the loop after an event has panicked; other loops go on.
	// If it is nil, the panic ends the program. Set it first, or from within the loop.
	OnPanic func(error)
	// AfterEvent, if set, runs after each event, so that no event can forget it.
	// Set it as OnPanic is set.
	AfterEvent func()

	pool *Pool
	next *Loop // under the pool's lock

	mu      sync.Mutex
	queue   []func()
	running bool
}

// Post queues an event of our own making. The number of those is bounded by their sources:
// a call's timers, look-ups and playback.
func (l *Loop) Post(event func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.enqueue(event)
}

// TryPost queues an event that a peer caused, unless the backlog is full.
func (l *Loop) TryPost(event func()) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) >= maxBacklog {
		return false
	}
	l.enqueue(event)
	return true
}

func (l *Loop) enqueue(event func()) {
	l.queue = append(l.queue, event)
	if !l.running {
		l.running = true
		l.pool.run(l)
	}
}

func (l *Loop) drain() {
	for {
		l.mu.Lock()
		batch := l.queue
		l.queue, l.running = nil, len(batch) > 0
		l.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		for _, event := range batch {
			l.Guard(event)
			if l.AfterEvent != nil {
				l.Guard(l.AfterEvent)
			}
		}
	}
}

// Timer is an event that waits for its time.
type Timer struct {
	timer timers.Timer
	queue *timers.Queue
	event func()
}

// After runs event in the loop once the delay has passed. Call it from within the loop.
func (l *Loop) After(delay time.Duration, event func()) *Timer {
	t := &Timer{queue: l.pool.timerQueue(), event: event}
	t.queue.Start(&t.timer, delay, func() { l.Post(t.fire) })
	return t
}

func (t *Timer) fire() {
	if event := t.event; event != nil {
		t.event = nil
		event()
	}
}

// Stop makes sure that the event does not run, even if it is already queued. Call it from
// within the loop. A nil Timer is a stopped one.
func (t *Timer) Stop() {
	if t.Pending() {
		t.event = nil
		t.queue.Stop(&t.timer)
	}
}

// Pending reports whether the event is still to run.
func (t *Timer) Pending() bool { return t != nil && t.event != nil }
