package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ims-mrf/mrf/bench/internal/load"
	"github.com/ims-mrf/mrf/bench/internal/spread"
)

const (
	addedOnSQLite     = time.Millisecond
	addedOnPostgreSQL = 3 * time.Millisecond
)

func (o options) calls() int { return int(o.window.Seconds() * float64(o.rate)) }

// measureSetUp calls subscribers and plain numbers in turn, so that whatever disturbs the machine disturbs both.
func (b *bench) measureSetUp(ctx context.Context, n *node) error {
	passages := make([]passage, b.calls())
	calls, ctx := errgroup.WithContext(ctx)
	load.Pace(ctx, len(passages), b.rate, func(i int) {
		called := number(plainPrefix, i)
		if i%2 == 1 {
			called = subscriber(rand.IntN(b.subscribers)) //nolint:gosec // it is no secret
		}
		calls.Go(func() (err error) {
			passages[i], err = b.callee.call(ctx, n, called)
			return err
		})
	})
	if err := calls.Wait(); err != nil {
		return err
	}

	plain, subscribed := spread.New(), spread.New()
	for i := 0; i+1 < len(passages); i += 2 {
		plain.Add(passages[i].took)
		subscribed.Add(passages[i+1].took)
	}
	added := func(percentile float64) (time.Duration, string) {
		with, without := subscribed.At(percentile), plain.At(percentile)
		return with - without, fmt.Sprintf("%s (%s against %s)", milliseconds(with-without), milliseconds(with), milliseconds(without))
	}
	target := addedOnSQLite
	if b.database != "" {
		target = addedOnPostgreSQL
	}
	what := fmt.Sprintf("Added to call set-up at %d calls a second, ", b.rate)
	_, median := added(50)
	b.table.Note(what+"p50", median)
	most, tail := added(99)
	b.table.Row(what+"p99", tail, target.String(), most <= target)
	return nil
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2fms", d.Seconds()*1000) }
