package rtpengine

import (
	"sort"
	"sync"
	"time"
)

// pairIndex numbers the pairs of ports in the range. Where ports are shared, it only numbers a stream.
type pairIndex uint32

// pairPool hands out pairs, the longest unused first.
type pairPool struct {
	rest time.Duration

	mu          sync.Mutex
	free        []freePair // a ring
	head, count int
}

type freePair struct {
	pair  pairIndex
	ready time.Duration
}

func newPairPool(pairs int, rest time.Duration) *pairPool {
	p := &pairPool{rest: rest, free: make([]freePair, pairs), count: pairs}
	for i := range p.free {
		p.free[i].pair = pairIndex(i)
	}
	return p
}

func (p *pairPool) take(now time.Duration) (pairIndex, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	next := p.free[p.head]
	if p.count == 0 || next.ready > now {
		return 0, false
	}
	p.head = (p.head + 1) % len(p.free)
	p.count--
	return next.pair, true
}

// rested counts the pairs that take would give. They are in the order in which they get ready.
func (p *pairPool) rested(now time.Duration) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return sort.Search(p.count, func(i int) bool { return p.free[(p.head+i)%len(p.free)].ready > now })
}

// release returns a pair, which then rests.
func (p *pairPool) release(pair pairIndex, now time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free[(p.head+p.count)%len(p.free)] = freePair{pair: pair, ready: now + p.rest}
	p.count++
}

// putBack undoes take, for a pair that was never used.
func (p *pairPool) putBack(pair pairIndex) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.head = (p.head + len(p.free) - 1) % len(p.free)
	p.free[p.head] = freePair{pair: pair}
	p.count++
}
