// Package pager brings encoded sounds into memory just ahead of the calls that play them. A short
// sound stays there whole. A long one comes a page at a time, from the cache or from its encoder.
package pager

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/prompts/internal/budget"
	"github.com/ims-mrf/mrf/prompts/internal/cache"
)

// PageTime is the length of each page but a sound's last.
const PageTime = time.Second

const (
	// wholePages is the most that a sound has if it is kept whole, unless there is no cache.
	wholePages = 30
	// largestPage is a second at 64 kbit/s.
	largestPage = 8000
	// So many may wait for the disk at once. Each takes a thread.
	maxDiskReaders, maxDiskWriters = 32, 4
)

// Sound is a prompt in one codec and mode.
type Sound interface {
	Kind() Kind
	// Encode returns all the pages, and the key under which to keep them, which is zero for none.
	// Meanwhile it may emit the first ones in order, never the last, and begin that again. Those
	// need only be good enough for a first play.
	Encode(ctx context.Context, emit func(index int, page []byte) error) ([][]byte, cache.Key, error)
}

// Limits are in bytes.
type Limits struct {
	// Whole is for the sounds that are kept whole.
	Whole int64
	// ReadAhead is for the pages of the others. Each Reader gets minDepth of them all the same.
	ReadAhead int64
}

// Pager has a goroutine for each sound that is being read in pages, and one for each that is being
// encoded. Its methods may be called concurrently.
type Pager struct {
	disk      *cache.Dir
	readAhead int64
	memory    *budget.Budget
	schedule  *schedule

	diskReaders, diskWriters chan struct{}

	readers, pageBytes atomic.Int64

	mu     sync.Mutex
	whole  *simplelru.LRU[cache.Key, []byte]
	kept   int64 // in whole
	tracks map[cache.Key]*track
	work   *work
}

// work is the goroutines that the next Stop ends.
type work struct {
	sync.WaitGroup
	ctx    context.Context
	cancel context.CancelFunc
}

func newWork() *work {
	w := &work{}
	w.ctx, w.cancel = context.WithCancel(context.Background())
	return w
}

// New takes a nil disk to mean that there is no cache.
func New(disk *cache.Dir, limits Limits) *Pager {
	p := &Pager{
		disk: disk, readAhead: limits.ReadAhead, memory: budget.New(limits.Whole), schedule: newSchedule(max(1, chore.Cores()-1)),
		diskReaders: make(chan struct{}, maxDiskReaders), diskWriters: make(chan struct{}, maxDiskWriters),
		tracks: map[cache.Key]*track{}, work: newWork(),
	}
	p.whole, _ = simplelru.NewLRU(math.MaxInt, func(_ cache.Key, frames []byte) { p.kept -= int64(len(frames)) }) // fails only for no entries
	return p
}

// Whole returns the sound if it is in memory as a whole.
func (p *Pager) Whole(key cache.Key) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	frames, _ := p.whole.Get(key)
	return frames
}

// Open reads a sound from the page that holds that instant, or else from its last. It does not wait.
func (p *Pager) Open(key cache.Key, sound Sound, from time.Duration) *Reader {
	return p.join(key, sound, &Reader{next: int(from / PageTime)})
}

func (p *Pager) join(key cache.Key, sound Sound, r *Reader) *Reader {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := p.tracks[key]
	if t == nil {
		t = newTrack(p, key, sound)
		p.tracks[key] = t
		ctx := p.work.ctx
		p.work.Go(func() { t.run(ctx) })
	}
	t.add(r)
	return r
}

// Prepare returns once the sound is encoded as far as that instant. ctx ends only this caller's wait.
func (p *Pager) Prepare(ctx context.Context, key cache.Key, sound Sound, upTo time.Duration) error {
	if p.Whole(key) != nil {
		return nil
	}
	r := p.Open(key, sound, upTo)
	defer r.Close()
	_, err := r.wait(ctx)
	return err
}

// ReadAll waits for the whole sound, and returns it whether or not there is room to keep it.
func (p *Pager) ReadAll(ctx context.Context, key cache.Key, sound Sound) ([]byte, error) {
	if frames := p.Whole(key); frames != nil {
		return frames, nil
	}
	r := p.join(key, sound, &Reader{final: true})
	defer r.Close()
	var pages [][]byte
	for {
		page, err := r.wait(ctx)
		if err != nil {
			return nil, err
		}
		if frames := p.Whole(key); frames != nil {
			return frames, nil
		}
		if pages = append(pages, page.frames); page.last {
			return slices.Concat(pages...), nil
		}
	}
}

// keep puts a sound in memory as a whole, if there is room.
func (p *Pager) keep(key cache.Key, pages [][]byte) {
	var size int64
	for _, page := range pages {
		size += int64(len(page))
	}
	// What is dropped frees nothing until its calls end and it is collected, so some room stays spare.
	room := p.memory.Limit()/8*7 - size
	if room < 0 {
		return
	}
	p.mu.Lock()
	for p.kept > room {
		p.whole.RemoveOldest()
	}
	p.mu.Unlock()
	whole := p.memory.Make(size)
	if whole == nil {
		return
	}
	rest := whole
	for _, page := range pages {
		rest = rest[copy(rest, page):]
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.whole.Remove(key)
	p.whole.Add(key, whole)
	p.kept += size
}

// depth is how many pages each reader gets beyond the one that it plays.
func (p *Pager) depth() int {
	return int(min(max(p.readAhead/largestPage/max(p.readers.Load(), 1)-1, minDepth), maxDepth))
}

// Stop fails all readers, and returns when its goroutines have ended. Later ones start anew.
func (p *Pager) Stop() {
	p.mu.Lock()
	ending := p.work
	p.work, p.tracks = newWork(), map[cache.Key]*track{}
	p.mu.Unlock()
	ending.cancel()
	ending.Wait()
}

// Stats is a pager's state, and its totals.
type Stats struct {
	Resident               int64 // bytes
	Encodes, FailedEncodes uint64
}

// Stats waits for nothing.
func (p *Pager) Stats() Stats {
	return Stats{Resident: p.memory.Used() + p.pageBytes.Load(), Encodes: p.schedule.succeeded.Load(), FailedEncodes: p.schedule.failed.Load()}
}
