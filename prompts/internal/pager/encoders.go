package pager

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
)

const (
	// So many sounds may be in an encoder at once, each with a file or an ffmpeg. Short ones have
	// places of their own, so that guidance never waits for songs.
	shortEncoders, longEncoders = 16, 64
	// startTime is how long others give way to an encoder that has not made its first page.
	startTime   = time.Second
	giveWayTime = 20 * time.Millisecond
)

var errUnwanted = errors.New("its readers left before its turn came")

// encoders says whose turn it is. Each long sound keeps just ahead of its readers, while a few at a
// time are finished. So a first page waits little, and few sounds are in memory whole.
type encoders struct {
	short, long, finishing chan struct{}
	starting               atomic.Int32
	succeeded, failed      atomic.Uint64
}

func (e *encoders) init(finishing int) {
	e.short, e.long, e.finishing = make(chan struct{}, shortEncoders), make(chan struct{}, longEncoders), make(chan struct{}, finishing)
}

// GiveWay pauses work that can wait, if a call is waiting for the first page of an encoder.
func (p *Pager) GiveWay() {
	if p.encoders.starting.Load() > 0 {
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
		stored, err := t.encode(ctx)
		result <- encoderResult{stored, err}
	}()
}

func (t *track) encode(ctx context.Context) (stored cache.Key, err error) {
	p, places := t.pager, t.pager.encoders.long
	if t.sound.IsShort() {
		places = p.encoders.short
	}
	if err := t.takePlace(ctx, places); err != nil {
		return stored, err
	}
	defer func() { <-places }()

	turn := newTurn(t)
	defer turn.end()
	pages, key, err := t.sound.Encode(ctx, func(index int, frames []byte) error {
		t.extend(index, frames)
		return turn.await(ctx, index+1)
	})
	if turn.end(); err != nil {
		p.encoders.failed.Add(1)
		return stored, err
	}
	p.encoders.succeeded.Add(1)
	if len(pages) <= wholePages || !p.disk.IsWritable() {
		p.keep(t.key, pages)
	}
	t.setPages(pages)
	if key != (cache.Key{}) && p.disk.Put(key, pages) == nil {
		stored = key
	}
	return stored, nil
}

// takePlace gives up if it has to wait and the readers leave.
func (t *track) takePlace(ctx context.Context, places chan<- struct{}) error {
	select {
	case places <- struct{}{}:
		return nil
	default:
	}
	for t.open.Load() > 0 {
		select {
		case places <- struct{}{}:
			return nil
		case <-t.moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return errUnwanted
}

func (t *track) extend(index int, frames []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if index == len(t.table) { // or else the encoder has begun again
		t.table = append(t.table, &page{frames: frames, index: index})
		t.fillAll()
	}
}

// turn is one encoder's standing among the others.
type turn struct {
	track       *track
	start       *time.Timer
	isFinishing bool
}

func newTurn(t *track) *turn {
	t.pager.encoders.starting.Add(1)
	return &turn{track: t, start: time.AfterFunc(startTime, func() { t.pager.encoders.starting.Add(-1) })}
}

func (u *turn) endStart() {
	if u.start.Stop() {
		u.track.pager.encoders.starting.Add(-1)
	}
}

// await returns when the encoder may go on to that page.
func (u *turn) await(ctx context.Context, index int) error {
	u.endStart()
	t := u.track
	for !t.sound.IsShort() && !t.isWanted(index) {
		if u.isFinishing {
			t.pager.GiveWay()
			break
		}
		select {
		case t.pager.encoders.finishing <- struct{}{}:
			u.isFinishing = true
		case <-t.moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// end may be repeated.
func (u *turn) end() {
	if u.endStart(); u.isFinishing {
		u.isFinishing = false
		<-u.track.pager.encoders.finishing
	}
}

func (t *track) isWanted(index int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return index < t.wanted
}
