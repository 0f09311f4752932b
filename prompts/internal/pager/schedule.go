package pager

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
)

const (
	// startTime is how long others give way to an encoder that has not made its first page.
	startTime   = time.Second
	giveWayTime = 20 * time.Millisecond
)

// schedule says whose turn it is to encode. Each long sound keeps just ahead of its readers, while
// a few at a time are finished. So a first page waits little, and few sounds are in memory whole.
type schedule struct {
	pools             map[Kind]*pool
	finishing         chan struct{}
	starting          atomic.Int32
	succeeded, failed atomic.Uint64
}

func newSchedule(finishing int) *schedule {
	s := &schedule{pools: map[Kind]*pool{}, finishing: make(chan struct{}, finishing)}
	for kind, places := range placesOf {
		s.pools[kind] = newPool(places)
	}
	return s
}

// GiveWay pauses work that can wait, if a call is waiting for the first page of an encoder.
func (p *Pager) GiveWay() {
	if p.schedule.starting.Load() > 0 {
		time.Sleep(giveWayTime)
	}
}

type encoderResult struct {
	stored cache.Key // zero if it is not in the cache
	err    error
}

// startEncoder also replaces an entry that has proved damaged. Readers play on from their rings.
func (t *track) startEncoder(ctx context.Context) {
	t.entry.Close()
	t.mu.Lock()
	t.state, t.table, t.entry = encoding, nil, nil
	t.mu.Unlock()
	result := make(chan encoderResult, 1)
	t.encoder = result
	go func() {
		pages, key, err := t.encode(ctx)
		if err == nil {
			key = t.store(pages, key)
		}
		result <- encoderResult{key, err}
	}()
}

func (t *track) encode(ctx context.Context) ([][]byte, cache.Key, error) {
	schedule := t.pager.schedule
	ctx, leave, err := schedule.pools[t.sound.Kind()].enter(ctx, func() bool { return t.open.Load() > 0 })
	if err != nil {
		return nil, cache.Key{}, err
	}
	defer leave()
	turn := newTurn(t)
	defer turn.end()
	pages, key, err := t.sound.Encode(ctx, func(index int, frames []byte) error {
		t.extend(index, frames)
		return turn.await(ctx, index+1)
	})
	switch {
	case err == nil:
		schedule.succeeded.Add(1)
	case errors.Is(context.Cause(ctx), errUnwanted):
		err = errUnwanted
	default:
		schedule.failed.Add(1)
	}
	return pages, key, err
}

func (t *track) extend(index int, frames []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if index == len(t.table) { // or else the encoder has begun again
		t.table = append(t.table, &page{frames: frames, index: index})
		t.fillAll()
	}
}

// store gives the readers their pages before it waits for the disk. It returns the key if the cache took them.
func (t *track) store(pages [][]byte, key cache.Key) cache.Key {
	p := t.pager
	if len(pages) <= wholePages || !p.disk.IsWritable() {
		p.keep(t.key, pages)
	}
	t.setPages(pages)
	if key == (cache.Key{}) {
		return key
	}
	p.diskWriters <- struct{}{}
	defer func() { <-p.diskWriters }()
	if p.disk.Put(key, pages) != nil {
		return cache.Key{}
	}
	return key
}

// turn is one encoder's standing among the others.
type turn struct {
	*schedule
	track       *track
	start       *time.Timer
	isFinishing bool
}

func newTurn(t *track) *turn {
	s := t.pager.schedule
	s.starting.Add(1)
	return &turn{schedule: s, track: t, start: time.AfterFunc(startTime, func() { s.starting.Add(-1) })}
}

func (u *turn) endStart() {
	if u.start.Stop() {
		u.starting.Add(-1)
	}
}

// await returns when the encoder may go on to that page.
func (u *turn) await(ctx context.Context, index int) error {
	u.endStart()
	t := u.track
	for t.sound.Kind().Long && !t.isWanted(index) {
		if u.isFinishing {
			t.pager.GiveWay()
			break
		}
		select {
		case u.finishing <- struct{}{}:
			u.isFinishing = true
		case <-t.moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (u *turn) end() {
	u.endStart()
	if u.isFinishing {
		<-u.finishing
	}
}

func (t *track) isWanted(index int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return index < t.wanted
}
