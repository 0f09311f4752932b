// Package pacer gives each of many streams its turn at a steady interval, from one goroutine.
// It allocates nothing and takes no lock.
package pacer

import (
	"math"
	"sync/atomic"
	"time"
	"unsafe"
)

// Never is when a pacer with no streams is next due.
const Never = time.Duration(math.MaxInt64)

// What Sender.Serve returns in place of an interval.
const (
	Leave time.Duration = 0  // the stream has no more turns, until it is added again
	Retry time.Duration = -1 // the stream could not take its turn
)

// Sender does the work of each slot, on the pacer's goroutine.
type Sender[S any] interface {
	// EntryOf is for any goroutine. Were the entry to point at its stream instead, the two
	// cache misses of a packet could not overlap.
	EntryOf(*S) *Entry[S]
	BeginSlot(late time.Duration)
	// Serve is a stream's turn for the packet that begins at the given instant. It returns the
	// time to the next turn, a multiple of Tick.
	Serve(stream *S, at time.Duration) time.Duration
	EndSlot()
}

// Config describes a Pacer.
type Config struct {
	Alarm  Alarm         // which the pacer then owns
	Phase  time.Duration // of its ticks
	Layout Layout
	// FakeTime says that the clock stands still while goroutines run. A stream that is added
	// at the instant of a tick is then served in it, whichever goroutine ran first.
	FakeTime bool
}

// Pacer is one schedule. Add and Stop are for any goroutine.
type Pacer[S any] struct {
	inbox    atomic.Pointer[S] // a stack of streams on their way to the wheel
	stopping atomic.Bool
	config   Config
	sender   Sender[S]
	wheel    wheel[S] // the goroutine's own
}

func New[S any](config Config, sender Sender[S]) *Pacer[S] {
	return &Pacer[S]{config: config, sender: sender, wheel: wheel[S]{layout: config.Layout, origin: config.Phase}}
}

// Add schedules a stream that is new, or has left. One that has left keeps to its former grid.
func (p *Pacer[S]) Add(s *S) {
	for e := p.sender.EntryOf(s); ; {
		e.next = p.inbox.Load()
		if p.inbox.CompareAndSwap(e.next, s) {
			p.config.Alarm.ring()
			return
		}
	}
}

// Run serves the streams until Stop.
func (p *Pacer[S]) Run(clock func() time.Duration) {
	for !p.stopping.Load() {
		if next := p.Step(clock()); next == Never {
			p.config.Alarm.sleep(Never, true)
		} else if wait := next - clock(); wait > 0 {
			p.config.Alarm.sleep(wait, wait > p.config.Layout.patience()) // so ringing a busy pacer is free
		}
	}
}

func (p *Pacer[S]) Stop() {
	p.stopping.Store(true)
	p.config.Alarm.ring()
}

// Close frees the alarm, once Run has returned.
func (p *Pacer[S]) Close() { p.config.Alarm.close() }

// Step serves at most one slot, and returns when it should be called again.
func (p *Pacer[S]) Step(now time.Duration) time.Duration {
	p.wheel.skipEmpty(now)
	p.joinAdded(now)
	if p.wheel.count > 0 {
		if late := now - p.wheel.deadline(); late >= 0 {
			p.wheel.absorb(late)
			p.serveSlot(late)
		}
	}
	if p.wheel.count == 0 {
		return Never
	}
	return p.wheel.deadline()
}

func (p *Pacer[S]) joinAdded(now time.Duration) {
	s := p.inbox.Swap(nil)
	if s != nil && p.config.FakeTime {
		p.wheel.reopen(now)
	}
	for s != nil {
		e := p.sender.EntryOf(s)
		next := e.next
		p.wheel.join(s, e)
		s = next
	}
}

func (p *Pacer[S]) serveSlot(late time.Duration) {
	p.sender.BeginSlot(late)
	for s := p.wheel.take(); s != nil; {
		e := p.sender.EntryOf(s)
		next := e.next
		if e.ahead != nil {
			prefetch(unsafe.Pointer(e.ahead))
		}
		e.next, e.ahead = nil, nil
		switch interval := p.sender.Serve(s, p.wheel.instant(e.due)); interval {
		case Leave: // Add may have the entry already
		case Retry:
			p.wheel.postpone(s, e)
		default:
			e.interval = int64(interval / Tick)
			e.due += e.interval
			p.wheel.insert(s, e, e.due)
		}
		s = next
	}
	p.sender.EndSlot()
}
