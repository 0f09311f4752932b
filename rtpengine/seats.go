package rtpengine

import (
	"sort"
	"sync"
	"sync/atomic"
	"time"
)

// seat numbers an open stream. Unless ports are shared, it stands for a pair of them.
type seat uint32

// seatPool hands out seats, the longest unused first.
type seatPool struct {
	rest time.Duration

	mu          sync.Mutex
	free        []freeSeat // a ring
	head, count int
}

type freeSeat struct {
	seat  seat
	ready time.Duration
}

func newSeatPool(seats int, rest time.Duration) *seatPool {
	p := &seatPool{rest: rest, free: make([]freeSeat, seats), count: seats}
	for i := range p.free {
		p.free[i].seat = seat(i)
	}
	return p
}

func (p *seatPool) take(now time.Duration) (seat, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	next := p.free[p.head]
	if p.count == 0 || next.ready > now {
		return 0, false
	}
	p.head = (p.head + 1) % len(p.free)
	p.count--
	return next.seat, true
}

// rested counts the seats that take would give. They are in the order in which they get ready.
func (p *seatPool) rested(now time.Duration) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return sort.Search(p.count, func(i int) bool { return p.free[(p.head+i)%len(p.free)].ready > now })
}

// release returns a seat, which then rests.
func (p *seatPool) release(s seat, now time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free[(p.head+p.count)%len(p.free)] = freeSeat{seat: s, ready: now + p.rest}
	p.count++
}

// putBack undoes take, for a seat that was never used.
func (p *seatPool) putBack(s seat) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.head = (p.head + len(p.free) - 1) % len(p.free)
	p.free[p.head] = freeSeat{seat: s}
	p.count++
}

// streamTable finds the open streams by seat, without a lock.
type streamTable []atomic.Pointer[Stream]

func (t streamTable) all(yield func(*Stream) bool) {
	for i := range t {
		if s := t[i].Load(); s != nil && !yield(s) {
			return
		}
	}
}
