package loop

import (
	"runtime"

	"github.com/ims-mrf/mrf/mrf/internal/timers"
)

// Pool keeps a few goroutines waiting for loops to run. A new goroutine would have to grow
// its stack for every message. No loop ever waits for another: if none is free, one is started.
type Pool struct {
	work   chan *Loop
	spare  chan struct{} // a token for each goroutine that waits
	closed <-chan struct{}
	timers timers.Queue
}

// NewPool keeps goroutines until closed is closed. Its loops still run after that.
func NewPool(closed <-chan struct{}) *Pool {
	return &Pool{work: make(chan *Loop), spare: make(chan struct{}, 8*runtime.GOMAXPROCS(0)), closed: closed}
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
	select {
	case p.work <- l:
	default:
		go p.serve(l)
	}
}

func (p *Pool) serve(l *Loop) {
	for {
		l.drain()
		select {
		case p.spare <- struct{}{}:
		default:
			return
		}
		select {
		case l = <-p.work:
			<-p.spare
		case <-p.closed:
			return
		}
	}
}
