package main

import (
	"context"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/internal/sleep"
)

const otherNodeTarget = time.Second

// measureReach follows changes to the calls of the node that took them and, if they share a database, of another.
func (b *bench) measureReach(ctx context.Context, n *node) error {
	lag, err := b.follow(ctx, n, n)
	if err != nil {
		return err
	}
	b.table.Row("A change reaches the next call on this node", b.describeLag(lag), "at once", lag == 0)
	if b.database == "" {
		return nil
	}
	return b.withNode(ctx, "second", func(ctx context.Context, other *node) error {
		lag, err := b.follow(ctx, n, other)
		if err == nil {
			b.table.Row("A change reaches the next call on another node", b.describeLag(lag), otherNodeTarget.String(), lag <= otherNodeTarget)
		}
		return err
	})
}

func (b *bench) describeLag(lag time.Duration) string {
	if lag == 0 {
		return fmt.Sprintf("at once, in all %d trials", b.trials)
	}
	return fmt.Sprintf("within %s, in %d trials", targets.Rounded(lag), b.trials)
}

// follow returns the longest time from a change's reply to the first call that got it, or zero if
// that was always the very next call. Each change forwards one subscriber, whom the node
// has just served, to a new number.
func (b *bench) follow(ctx context.Context, changed, called *node) (longest time.Duration, err error) {
	if _, err := b.callee.call(ctx, called, subscriber(0)); err != nil {
		return 0, err
	}
	for trial := range b.trials {
		target := number(targetPrefix, trial)
		if err := changed.putProfile(ctx, subscriber(0), fmt.Sprintf(`{"forward": [{"when": ["always"], "to": %q}]}`, target)); err != nil {
			return 0, err
		}
		for replied, lag := time.Now(), time.Duration(0); ; lag = time.Since(replied) {
			passed, err := b.callee.call(ctx, called, subscriber(0))
			if err != nil {
				return 0, err
			}
			if passed.to == target {
				longest = max(longest, lag)
				break
			}
			if lag > patience || !sleep.For(ctx, 10*time.Millisecond) {
				return 0, fmt.Errorf("calls still go to %s, %v after they were forwarded to %s", passed.to, lag, target)
			}
		}
	}
	return longest, nil
}
