package main

import (
	"context"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	readyTarget = 5 * time.Second
	idleTarget  = 150e6 // bytes
	growth      = 10
)

// startUp is what a start cost.
type startUp struct {
	ready, settled cost
	// isIdle is false if the server was still at work when we stopped waiting.
	isIdle bool
}

// measureStart starts a server on a tenth of the library, and then on all of it.
func (b *bench) measureStart(ctx context.Context) error {
	tenth, err := b.excerpt(b.songs / growth)
	if err != nil {
		return err
	}
	few, err := b.startTwice(ctx, tenth, b.songs/growth)
	if err != nil {
		return err
	}
	all, err := b.startTwice(ctx, b.library(), b.songs)
	if err != nil {
		return err
	}
	b.compare("to ready", few.ready, all.ready)
	if few.isIdle && all.isIdle {
		b.compare("to idle", few.settled, all.settled)
	}
	return nil
}

func (b *bench) compare(until string, few, all cost) {
	took, cpu, memory := all.took.Seconds()/few.took.Seconds(), all.CPU.Seconds()/few.CPU.Seconds(), float64(all.Resident)/float64(few.Resident)
	b.table.Row("Ten times the files, "+until, fmt.Sprintf("%.1f times the time, %.1f the CPU, %.1f the memory", took, cpu, memory),
		fmt.Sprint(growth), max(took, cpu, memory) <= growth)
}

// startTwice starts with no cache, and again with what that server left. It returns the cost of the first.
func (b *bench) startTwice(ctx context.Context, prompts string, songs int) (cold startUp, err error) {
	state, err := b.emptyState()
	if err == nil {
		cold, err = b.start(ctx, prompts, state, songs, "cold")
	}
	if err == nil {
		_, err = b.start(ctx, prompts, state, songs, "warm")
	}
	return cold, err
}

func (b *bench) start(ctx context.Context, prompts, state string, songs int, cache string) (spent startUp, err error) {
	what := fmt.Sprintf("%d songs, cache %s", songs, cache)
	err = b.withPhones(ctx, prompts, state, func(s *server, p *phones) error {
		spent.ready = s.ready
		b.table.Row("Start to ready, "+what, s.ready.String(), readyTarget.String(), s.ready.took <= readyTarget)
		// A server is not ready if it has only some of the library.
		if err := p.play(ctx, 0, &call{song: songName(songs), codec: rtpengine.PCMU, want: 1, hear: func(int, []byte) {}}); err != nil {
			b.table.Row("The last song, "+what, err.Error(), "plays", false)
		}
		until := "Start to idle, "
		if spent.settled, spent.isIdle = s.settle(ctx, b.settle); !spent.isIdle {
			until = "Still at work, "
		}
		b.table.Row(until+what, spent.settled.String(), targets.Megabytes(idleTarget), spent.settled.Resident <= idleTarget)
		return s.Err()
	})
	return spent, err
}
