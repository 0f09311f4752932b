package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/bench/internal/usage"
)

const noProcess = 0

// phones are the callers of a contender that has no SIP, on a test bed of their own.
type phones struct {
	*sink.Sink
	bed *testbed.Bed
}

func openPhones(l load, config sink.Config) (p phones, err error) {
	if p.bed, err = testbed.Open(l.wire); err != nil {
		return p, err
	}
	config.Bed = p.bed
	if p.Sink, err = sink.Open(config); err != nil {
		p.bed.Close()
	}
	return p, err
}

func (p phones) close() {
	p.Close()
	p.bed.Close()
}

// reading is every running total at one moment.
type reading struct {
	at                   time.Time
	contender, generator usage.Process
	machine              usage.Machine
}

func read(pid int) (r reading, err error) {
	r.at, r.machine = time.Now(), usage.OfMachine()
	if r.generator, err = usage.OfProcess(os.Getpid()); err == nil && pid != noProcess {
		r.contender, err = usage.OfProcess(pid)
	}
	return r, err
}

// measure is the window of bench.Run.
func (p phones) measure(ctx context.Context, pid int, duration time.Duration) (figures, error) {
	const warmUp = time.Second
	if err := sleep(ctx, min(warmUp, duration)); err != nil {
		return figures{}, err
	}
	p.Begin(duration)
	opening, errOpening := read(pid)
	if err := sleep(ctx, duration); err != nil {
		return figures{}, err
	}
	closing, errClosing := read(pid)
	media, window := p.End(), closing.at.Sub(opening.at)
	f := figures{
		CPU:       percent(closing.contender.CPU-opening.contender.CPU, window),
		Receive:   percent(media.ReceiveCPU, window),
		Generator: percent(closing.generator.CPU-opening.generator.CPU, window),
		Machine:   closing.machine.BusyPercent(opening.machine, window),
		Delivered: percent(media.Delivered, media.Expected),
		GapP99:    media.GapError.At(99).Seconds() * 1e3,
		DelayP50:  media.Delay.At(50).Seconds() * 1e3,
		DelayP99:  media.Delay.At(99).Seconds() * 1e3,
		Wrong:     media.Wrong + media.Damaged,
	}
	if f.passed = f.Wrong == 0; !f.passed {
		f.Notes = append(f.Notes, fmt.Sprintf("%d packets had a wrong payload, and %d a wrong checksum or IP header", media.Wrong, media.Damaged))
	}
	if media.Dropped > 0 {
		f.Notes = append(f.Notes, fmt.Sprintf("the generator: it had no room for %d packets", media.Dropped))
	}
	if media.NotSentBack > media.SentBack/100 {
		f.Notes = append(f.Notes, fmt.Sprintf("the generator: it could not send %d of its packets", media.NotSentBack))
	}
	return f, errors.Join(errOpening, errClosing)
}

func percent[T ~int64](part, whole T) float64 { return 100 * float64(part) / float64(max(1, whole)) }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
