package pager

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// Kind is what encoding a sound takes. Kinds do not wait for each other, so guidance passes songs,
// and a plain file passes an ffmpeg that hangs.
type Kind struct {
	Long     bool // it takes more than a moment
	ByFFmpeg bool
}

// placesOf says how many sounds of each kind may be in an encoder at once. Each holds a file, or a process with its pipes.
var placesOf = map[Kind]int{{}: 16, {Long: true}: 64, {ByFFmpeg: true}: 8, {Long: true, ByFFmpeg: true}: 24}

// askAgain is how often an encoder that waits for a place looks for one that nobody listens to.
const askAgain = 200 * time.Millisecond

var errUnwanted = errors.New("its readers have left, and others need its place")

// pool is the places of one Kind.
type pool struct {
	places chan struct{}

	mu      sync.Mutex
	holders []*holder // the latest last
}

type holder struct {
	isWanted func() bool
	cancel   context.CancelCauseFunc
}

func newPool(places int) *pool { return &pool{places: make(chan struct{}, places)} }

// enter waits for a place while the sound is wanted. The context that it returns ends with
// errUnwanted if the place is needed once the sound is not.
func (p *pool) enter(ctx context.Context, isWanted func() bool) (_ context.Context, leave func(), err error) {
	if err := p.await(ctx, isWanted); err != nil {
		return nil, nil, err
	}
	h := &holder{isWanted: isWanted}
	ctx, h.cancel = context.WithCancelCause(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.holders = append(p.holders, h)
	return ctx, func() {
		h.cancel(nil)
		p.mu.Lock()
		p.holders = slices.DeleteFunc(p.holders, func(other *holder) bool { return other == h })
		p.mu.Unlock()
		<-p.places
	}, nil
}

func (p *pool) await(ctx context.Context, isWanted func() bool) error {
	select {
	case p.places <- struct{}{}:
		return nil
	default:
	}
	for isWanted() {
		p.displace()
		select {
		case p.places <- struct{}{}:
			return nil
		case <-time.After(askAgain):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return errUnwanted
}

// displace ends the latest encoder that nobody listens to, which has done the least.
func (p *pool) displace() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, h := range slices.Backward(p.holders) {
		if !h.isWanted() {
			h.cancel(errUnwanted)
			p.holders = slices.Delete(p.holders, i, i+1)
			return
		}
	}
}
