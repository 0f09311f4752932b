package rtpengine

import (
	"sync"
	"sync/atomic"
	"time"
)

// portPool hands out even ports, the longest unused first.
type portPool struct {
	rest time.Duration

	mu          sync.Mutex
	free        []freePort // a ring
	head, count int
}

type freePort struct {
	port  uint16
	ready time.Duration
}

func newPortPool(first uint16, pairs int, rest time.Duration) *portPool {
	p := &portPool{rest: rest, free: make([]freePort, pairs), count: pairs}
	for i := range p.free {
		p.free[i].port = first
		first += 2
	}
	return p
}

func (p *portPool) take(now time.Duration) (uint16, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	next := p.free[p.head]
	if p.count == 0 || next.ready > now {
		return 0, false
	}
	p.head = (p.head + 1) % len(p.free)
	p.count--
	return next.port, true
}

// release returns a port, which then rests.
func (p *portPool) release(port uint16, now time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free[(p.head+p.count)%len(p.free)] = freePort{port: port, ready: now + p.rest}
	p.count++
}

// putBack undoes take, for a port that was never used.
func (p *portPool) putBack(port uint16) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.head = (p.head + len(p.free) - 1) % len(p.free)
	p.free[p.head] = freePort{port: port}
	p.count++
}

// streamTable finds the open streams by port, without a lock.
type streamTable struct {
	first  uint16
	byPair []atomic.Pointer[Stream]
}

func (t *streamTable) at(port uint16) *atomic.Pointer[Stream] {
	return &t.byPair[(port-t.first)/2]
}

func (t *streamTable) all(yield func(*Stream) bool) {
	for i := range t.byPair {
		if s := t.byPair[i].Load(); s != nil && !yield(s) {
			return
		}
	}
}
