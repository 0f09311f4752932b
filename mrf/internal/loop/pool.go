package loop

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/timers"
)

// loopsInARow is the most that a worker runs before it leaves the rest to the one that is on its way.
// Only at such a switch does the runtime notice that a pacer is due.
const loopsInARow = 8

// Pool runs loops on as few goroutines as will do. A new one would have to grow its stack for
// every message. No loop is stuck behind another: while one is ready, a worker is on its way.
type Pool struct {
	timers  timers.Queue
	wake    chan struct{}
	closed  <-chan struct{}
	maxIdle int
	used    atomic.Int64 // time, since a worker last went to the back of the runtime's queue

	mu          sync.Mutex
	first, last *Loop // those that are ready, linked by next
	idle        int   // workers that wait, and have not been called
	called      bool  // a worker is on its way
}

// NewPool keeps goroutines until closed is closed. Its loops still run after that.
func NewPool(closed <-chan struct{}) *Pool {
	return &Pool{wake: make(chan struct{}, 1), closed: closed, maxIdle: 2 * runtime.GOMAXPROCS(0)}
}

// New returns a loop that runs on the pool.
func (p *Pool) New() *Loop { return &Loop{pool: p} }

func (p *Pool) timerQueue() *timers.Queue {
	if p == nil {
		return new(timers.Queue)
	}
	return &p.timers
}

func (p *Pool) run(l *Loop) {
	if p == nil {
		go l.drain()
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.first == nil {
		p.first = l
	} else {
		p.last.next = l
	}
	p.last = l
	p.callWorker()
}

// callWorker needs the lock.
func (p *Pool) callWorker() {
	if p.called {
		return
	}
	if p.called = true; p.idle == 0 {
		go p.work()
		return
	}
	p.idle--
	p.wake <- struct{}{}
}

func (p *Pool) work() {
	for isCalled := true; isCalled; isCalled = p.rest() {
		// A worker that is called runs next, ahead of a pacer that is already waiting.
		if time.Duration(p.used.Load()) >= work.TurnLength {
			p.used.Store(0)
			runtime.Gosched()
		}
		p.mu.Lock()
		p.called = false
		p.mu.Unlock()
		var used time.Duration
		for n := 0; n < loopsInARow && used < work.TurnLength; n++ {
			l := p.take()
			if l == nil {
				break
			}
			began := time.Now()
			l.drain()
			used += work.Signalling.Charge(began, 0)
		}
		p.used.Add(int64(used))
	}
}

func (p *Pool) take() *Loop {
	p.mu.Lock()
	defer p.mu.Unlock()
	l := p.first
	if l == nil {
		return nil
	}
	if p.first, l.next = l.next, nil; p.first == nil {
		p.last = nil
	} else {
		p.callWorker()
	}
	return l
}

// rest reports false if the worker is not needed again.
func (p *Pool) rest() (isCalled bool) {
	p.mu.Lock()
	if p.idle == p.maxIdle {
		p.mu.Unlock()
		return false
	}
	p.idle++
	p.mu.Unlock()
	select {
	case <-p.wake:
		return true
	case <-p.closed:
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case <-p.wake: // it was called meanwhile
		return true
	default:
		p.idle--
		return false
	}
}
