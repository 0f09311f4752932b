package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/song"
	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/rtpengine"
)

const callInterval = 5 * time.Millisecond

// measureCalls has every call hear another song, from a cache that is warm but is on the disk only.
func (b *bench) measureCalls(ctx context.Context) error {
	state := filepath.Join(b.dir, "warm")
	if err := b.warm(ctx, state); err != nil {
		return err
	}
	return b.withPhones(ctx, b.library(), state, func(s *server, p *phones) error {
		calls, wrong := make([]*call, b.calls), 0
		for i := range calls {
			calls[i] = &call{song: songName(i + 1), codec: rtpengine.PCMU, want: b.frames(), hear: func(n int, payload []byte) {
				if !(song.Stamp{Prompt: uint16(i + 1), Frame: uint16(n)}).Is(payload) {
					wrong++
				}
			}}
		}
		before, _ := s.settle(ctx, b.settle)
		peak := before.Resident
		var watcher sync.WaitGroup
		playing, stop := context.WithCancel(ctx)
		watcher.Go(func() {
			for sleep.For(playing, 100*time.Millisecond) {
				peak = max(peak, s.spent().Resident)
			}
		})
		err := p.play(playing, callInterval, calls...)
		stop()
		if watcher.Wait(); err != nil {
			return err
		}

		var cadence sink.Cadence
		for _, c := range calls {
			cadence.Merge(c.cadence)
		}
		what, allowed := fmt.Sprintf("%d calls on %[1]d songs for %v", b.calls, b.hold), int64(b.memoryMiB)<<20
		b.table.Row("Resident memory, "+what, fmt.Sprintf("%s at most, from %s", targets.Megabytes(peak), targets.Megabytes(before.Resident)),
			targets.Megabytes(allowed)+" more", peak-before.Resident <= allowed)
		b.table.Row("Packets that were not the song's next", fmt.Sprintf("%d of %d", wrong, b.calls*b.frames()), "0", wrong == 0)
		b.table.Row("Their pace", cadence.String(), "no gap", !cadence.HasGap())
		return b.checkUnderruns(ctx, s, what)
	})
}

// warm encodes the songs that will be called, in PCMU alone.
func (b *bench) warm(ctx context.Context, state string) error {
	if !b.hasCache(ctx) {
		return nil
	}
	prompts, err := b.excerpt(b.calls)
	config := filepath.Join(b.dir, "warm.yaml")
	err = errors.Join(err, os.MkdirAll(state, 0o700), os.WriteFile(config, []byte(b.config(prompts)+"rtp: {codecs: [PCMU]}\n"), 0o600))
	if err != nil {
		return err
	}
	began := time.Now()
	if err := command(ctx, b.program, "check", "--warm", "--config", config, "--state", state); err != nil {
		return err
	}
	b.table.Note(fmt.Sprintf("`mrf check --warm`, %d songs in PCMU", b.calls), targets.Rounded(time.Since(began)))
	return evict(state)
}
