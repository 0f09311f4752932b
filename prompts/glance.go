package prompts

import (
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

const (
	// glanceTime is how long a call waits for a glance. Then it plays the file unseen.
	glanceTime = 100 * time.Millisecond
	maxGlances = 16
)

// glances looks at the unexamined files that calls are about to play.
type glances struct {
	mu      sync.Mutex
	running map[*recording]*glance
}

type glance struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error // set before done is closed
}

// check returns the prompt with what a glance adds, and without the files that it refuses.
func (gs *glances) check(p *Prompt) (_ *Prompt, refusal error) {
	if !p.info.Unexamined {
		return p, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), glanceTime)
	defer cancel()
	var good []*recording
	for _, r := range p.files {
		if err := gs.await(ctx, r); err != nil {
			refusal = Refusal{r.path, folder.Reason(err)}.asError()
		} else {
			good = append(good, cmp.Or(r.glanced.Load(), r))
		}
	}
	if good == nil {
		return nil, refusal
	}
	return merge(good), nil
}

func (gs *glances) await(ctx context.Context, r *recording) error {
	g := gs.start(r)
	if g == nil {
		return nil
	}
	select {
	case <-g.done:
		return g.err
	case <-ctx.Done():
		return nil
	}
}

// start returns nil if no glance is needed, or there are too many.
func (gs *glances) start(r *recording) *glance {
	if !r.isUnexamined() || r.glanced.Load() != nil {
		return nil
	}
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if g := gs.running[r]; g != nil || len(gs.running) == maxGlances {
		return g
	}
	ctx, cancel := context.WithCancel(context.Background())
	g := &glance{cancel: cancel, done: make(chan struct{})}
	gs.running[r] = g
	go func() {
		defer close(g.done)
		defer cancel()
		glanced, err := r.examine(ctx, r.path, r.file, source.Effort{Reach: source.Glance, SpareCache: true})
		r.glanced.Store(glanced)
		if g.err = err; err != nil || !glanced.isUnexamined() {
			r.hurry() // the catalog can then say so
		}
		gs.mu.Lock()
		defer gs.mu.Unlock()
		delete(gs.running, r)
	}()
	return g
}

// stop returns once those that are running have ended.
func (gs *glances) stop() {
	gs.mu.Lock()
	running := maps.Clone(gs.running)
	gs.mu.Unlock()
	for _, g := range running {
		g.cancel()
		<-g.done
	}
}
