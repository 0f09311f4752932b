package main

import (
	"context"
	"fmt"
	"time"
)

const (
	readyTarget = 5 * time.Second
	idleTarget  = 150e6 // bytes
	growth      = 10
)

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
	took, cpu, memory := all.took.Seconds()/few.took.Seconds(), all.CPU.Seconds()/few.CPU.Seconds(), float64(all.Resident)/float64(few.Resident)
	b.table.row("Ten times the files, to ready", fmt.Sprintf("%.1f times the time, %.1f the CPU, %.1f the memory", took, cpu, memory),
		fmt.Sprint(growth), max(took, cpu, memory) <= growth)
	return nil
}

// startTwice starts with no cache, and again with what that server left. It returns the cost of the first.
func (b *bench) startTwice(ctx context.Context, prompts string, songs int) (cold cost, err error) {
	state, err := b.emptyState()
	if err != nil {
		return cost{}, err
	}
	if cold, err = b.start(ctx, prompts, state, fmt.Sprint(songs, " songs, cache cold")); err == nil {
		_, err = b.start(ctx, prompts, state, fmt.Sprint(songs, " songs, cache warm"))
	}
	return cold, err
}

func (b *bench) start(ctx context.Context, prompts, state, what string) (ready cost, err error) {
	s, err := b.serve(ctx, prompts, state)
	if err != nil {
		return cost{}, fmt.Errorf("%s: %w", what, err)
	}
	defer s.Stop()
	b.table.row("Start to ready, "+what, s.ready.String(), readyTarget.String(), s.ready.took <= readyTarget)
	spent, idle := s.settle(ctx, b.settle)
	if idle {
		what = "Start to idle, " + what
	} else {
		what = "Still at work, " + what
	}
	b.table.row(what, spent.String(), megabytes(idleTarget), spent.Resident <= idleTarget)
	return s.ready, s.Err()
}
