package pager

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
)

const (
	refillInterval = PageTime / 2
	// refillGrid has tracks wake together, as waking a thread costs more than a refill does.
	refillGrid = 50 * time.Millisecond
)

// trackState is where a track's pages come from.
type trackState uint8

const (
	opening  trackState = iota
	encoding            // the table grows, and has every page so far
	encoded             // the table has every page
	cached              // the table has those that readers hold, and the rest are in the entry
)

// track is one sound, while it has readers or an encoder.
type track struct {
	pager *Pager
	key   cache.Key
	sound Sound
	wake  chan struct{} // for run
	moved chan struct{} // tells the encoder that the readers have
	open  atomic.Int32  // readers

	// run's own.
	entry    *cache.Entry
	encoder  chan encoderResult // nil unless one runs
	resident int64              // as the pager was last told

	mu      sync.Mutex // never held during I/O
	state   trackState
	table   []*page
	readers []*Reader
	wanted  int // readers have room for the pages before this
}

func newTrack(p *Pager, key cache.Key, sound Sound) *track {
	return &track{pager: p, key: key, sound: sound, wake: make(chan struct{}, 1), moved: make(chan struct{}, 1)}
}

func (t *track) add(r *Reader) {
	r.track, r.arrived = t, make(chan struct{}, 1)
	t.open.Add(1)
	t.pager.readers.Add(1)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.readers = append(t.readers, r)
	if !t.fill(r, t.pager.depth()) {
		signal(t.wake)
	}
}

// run owns the entry and the encoder.
func (t *track) run(ctx context.Context) {
	err := t.serve(ctx)
	t.pager.mu.Lock()
	t.leave()
	t.pager.mu.Unlock()
	if t.encoder != nil { // ctx has ended
		<-t.encoder
	}
	t.entry.Close()
	t.pager.pageBytes.Add(-t.resident)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, r := range t.readers {
		r.fail(err)
	}
	t.table, t.readers = nil, nil
}

// serve returns nil once there is no reader.
func (t *track) serve(ctx context.Context) error {
	if !t.openEntry(t.key) {
		t.startEncoder(ctx)
	}
	timer := time.NewTimer(refillInterval)
	defer timer.Stop()
	for {
		if missing := t.refill(); len(missing) > 0 {
			if t.read(missing) != nil {
				t.startEncoder(ctx)
			}
			continue
		}
		if t.encoder == nil && t.retire() {
			return nil
		}
		timer.Reset(time.Until(time.Now().Add(refillInterval).Truncate(refillGrid)))
		select {
		case <-t.wake:
		case <-timer.C:
		case <-ctx.Done():
			return ctx.Err()
		case result := <-t.encoder:
			t.encoder = nil
			switch {
			case errors.Is(result.err, errUnwanted) && t.retire():
				return nil
			case errors.Is(result.err, errUnwanted): // a reader has come since
				t.startEncoder(ctx)
			case result.err != nil:
				return result.err
			case result.stored != cache.Key{}:
				t.openEntry(result.stored) // or else the pages stay
			}
		}
	}
}

// retire leaves the pager if there is no reader.
func (t *track) retire() bool {
	if t.open.Load() > 0 {
		return false
	}
	t.pager.mu.Lock()
	defer t.pager.mu.Unlock()
	idle := t.open.Load() == 0
	if idle {
		t.leave()
	}
	return idle
}

// leave needs the pager's lock. No reader joins after it.
func (t *track) leave() {
	if t.pager.tracks[t.key] == t {
		delete(t.pager.tracks, t.key)
	}
}

// refill gives the readers what the table has, and lists the pages that they need of the entry.
func (t *track) refill() (missing []int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.readers = slices.DeleteFunc(t.readers, func(r *Reader) bool { return r.closed.Load() })
	depth, held := t.pager.depth(), make([]bool, len(t.table))
	for _, r := range t.readers {
		if !t.fill(r, depth) && t.state == cached && !slices.Contains(missing, r.next) {
			missing = append(missing, r.next)
		}
		r.forget(func(p *page) {
			if p.index < len(held) { // the table may be growing again
				held[p.index] = true
			}
		})
	}
	var resident int64
	for i, p := range t.table {
		if !held[i] && t.state == cached {
			t.table[i] = nil
		} else if p != nil {
			resident += int64(len(p.frames))
		}
	}
	t.pager.pageBytes.Add(resident - t.resident)
	t.resident = resident
	return missing
}

// fill reports false if the table lacks a page for which the reader has room. It needs the lock.
func (t *track) fill(r *Reader, depth int) bool {
	isComplete := t.state == encoded || t.state == cached
	if !isComplete {
		wanted := r.next + depth - r.buffered()
		if r.final {
			wanted = math.MaxInt
		}
		if wanted > t.wanted {
			t.wanted = wanted
			signal(t.moved)
		}
	}
	for r.buffered() < depth {
		if isComplete {
			r.next = min(r.next, len(t.table)-1)
		}
		if r.next >= len(t.table) || t.table[r.next] == nil || r.final && !isComplete {
			return false
		}
		r.push(t.table[r.next])
	}
	return true
}

// fillAll needs the lock.
func (t *track) fillAll() {
	depth := t.pager.depth()
	for _, r := range t.readers {
		t.fill(r, depth)
	}
}

// setPages makes the table complete.
func (t *track) setPages(pages [][]byte) {
	table := make([]*page, len(pages))
	for i, frames := range pages {
		table[i] = &page{frames, i, i == len(pages)-1}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.state, t.table = encoded, table
	t.fillAll()
}

// openEntry reports whether the cache has the sound. A short one is read whole, unless
// it has just been encoded.
func (t *track) openEntry(key cache.Key) bool {
	t.pager.diskReaders <- struct{}{}
	defer func() { <-t.pager.diskReaders }()
	entry, err := t.pager.disk.Get(key)
	if err != nil {
		return false
	}
	if isFirst := t.table == nil; isFirst && entry.Len() <= wholePages {
		pages := make([][]byte, entry.Len())
		for i := range pages {
			if pages[i], err = entry.Page(i); err != nil {
				entry.Close()
				return false
			}
		}
		t.pager.keep(t.key, pages)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.table) != entry.Len() {
		t.table = make([]*page, entry.Len())
	}
	t.state, t.entry = cached, entry
	return true
}

func (t *track) read(indexes []int) error {
	t.pager.diskReaders <- struct{}{}
	defer func() { <-t.pager.diskReaders }()
	for _, i := range indexes {
		frames, err := t.entry.Page(i)
		if err != nil {
			return err
		}
		t.mu.Lock()
		t.table[i] = &page{frames, i, i == len(t.table)-1}
		t.mu.Unlock()
	}
	return nil
}
