package pager

import (
	"context"
	"io"
	"sync/atomic"
	"time"
)

const (
	// A reader holds from minDepth to maxDepth pages beyond the one that it plays. A sound's last
	// page may be next to nothing, so three last a second at least.
	minDepth, maxDepth = 3, ringSize - 1
	ringSize           = 8

	// awaitTime is ample for a cached page, and all that a call's loop is held up for another.
	awaitTime = 10 * time.Millisecond
)

type page struct {
	frames []byte
	index  int
	last   bool
}

// Reader is one stream's way through a sound, and round again. One goroutine at a time uses it.
type Reader struct {
	// The track puts pages in the ring, and Next takes them. Neither waits for the other.
	ring       [ringSize]*page
	taken, put atomic.Uint32
	failure    atomic.Pointer[error]
	closed     atomic.Bool
	arrived    chan struct{}
	track      *track

	// Under the track's lock.
	next  int  // the page to put
	final bool // it takes no page before the encoder has finished
}

// Next takes no lock and allocates nothing. It returns the next page and where that begins, with
// io.EOF if it is the last. It returns no frames if the page is late, and with those an error
// if it will not come.
func (r *Reader) Next() (frames []byte, start time.Duration, err error) {
	p, err := r.take()
	if p == nil {
		return nil, 0, err
	}
	if p.last {
		err = io.EOF
	}
	return p.frames, time.Duration(p.index) * PageTime, err
}

func (r *Reader) take() (*page, error) {
	failure, taken := r.failure.Load(), r.taken.Load() // in this order, as no page follows a failure
	switch {
	case taken != r.put.Load():
	case failure != nil:
		return nil, *failure
	default:
		return nil, nil
	}
	p := r.ring[taken%ringSize]
	if p.index > 0 || !p.last { // a sound of one page could loop faster than the ring is filled
		r.taken.Store(taken + 1)
	}
	return p, nil
}

// Await gives the first page a few milliseconds to come.
func (r *Reader) Await() {
	if r.put.Load() == 0 {
		select {
		case <-r.arrived:
		case <-time.After(awaitTime):
		}
	}
}

// wait is take for a reader that goes as fast as it can.
func (r *Reader) wait(ctx context.Context) (*page, error) {
	for {
		if p, err := r.take(); p != nil || err != nil {
			return p, err
		}
		signal(r.track.wake)
		select {
		case <-r.arrived:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Close does not wait, and may be repeated.
func (r *Reader) Close() {
	if r.closed.Swap(true) {
		return
	}
	r.track.pager.readers.Add(-1)
	if r.track.open.Add(-1) == 0 {
		signal(r.track.wake)
	}
}

// The rest is for the track.

func (r *Reader) buffered() int { return int(r.put.Load() - r.taken.Load()) }

func (r *Reader) push(p *page) {
	put := r.put.Load()
	r.ring[put%ringSize] = p
	r.put.Store(put + 1)
	if r.next = p.index + 1; p.last {
		r.next = 0
	}
	signal(r.arrived)
}

func (r *Reader) fail(err error) {
	r.failure.Store(&err)
	signal(r.arrived)
}

// forget drops the pages that have been played, and calls held for each of the others.
func (r *Reader) forget(held func(*page)) {
	playing, put := r.taken.Load()-1, r.put.Load()
	for i := range uint32(ringSize) {
		if slot := &r.ring[(playing+i)%ringSize]; i >= put-playing {
			*slot = nil
		} else if *slot != nil {
			held(*slot)
		}
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
