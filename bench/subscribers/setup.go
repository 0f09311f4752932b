package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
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
	calls, calling := errgroup.WithContext(ctx)
	load.Pace(calling, len(passages), b.rate, func(i int) {
		called := number(plainPrefix, i)
		if i%2 == 1 {
			called = subscriber(rand.IntN(b.subscribers)) //nolint:gosec // it is no secret
		}
		calls.Go(func() (err error) {
			passages[i], err = b.callee.call(calling, n, called)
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
	return b.noteWaits(ctx, n, target)
}

// noteWaits gives the server's own measure, which has less noise than a difference of two tails.
func (b *bench) noteWaits(ctx context.Context, n *node, target time.Duration) error {
	metrics, err := n.Get(ctx, "/metrics")
	if err != nil {
		return err
	}
	upTo := func(bound string) (calls float64) {
		_, rest, _ := strings.Cut(string(metrics), `mrf_profile_wait_seconds_bucket{source="store",le="`+bound+`"} `)
		_, scanErr := fmt.Sscan(rest, &calls)
		err = cmp.Or(err, scanErr)
		return calls
	}
	share := upTo(fmt.Sprint(target.Seconds())) / upTo("+Inf")
	if err != nil {
		return fmt.Errorf("mrf_profile_wait_seconds: %w", err)
	}
	b.table.Note("Calls that had their profile within "+target.String(), fmt.Sprintf("%.1f%%", 100*share))
	return nil
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2fms", d.Seconds()*1000) }
