package main

import (
	"context"
	"fmt"
	"io"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/bench/internal/bisect"
)

// The bounds of a search, as those of mrf bench.
const (
	maxGapMillis, maxDelayMillis = 2, 5
	searchCeiling                = 100_000
)

// searching turns a runner into one that finds the most that it can carry, from the given load
// on. Its figures are those of the best step.
func searching(run runner, quantity bench.Quantity, progress io.Writer) runner {
	return func(ctx context.Context, dir string, l load) (best figures, err error) {
		raised := &l.streams
		if quantity == bench.Rate {
			raised = &l.rate
		}
		var hasRun bool
		most, err := bisect.Most(*raised, searchCeiling, func(next int) (bool, error) {
			*raised = next
			f, err := run(ctx, dir, l)
			switch {
			case err != nil && (!hasRun || ctx.Err() != nil):
				return false, err
			case err != nil: // such as too few descriptors for this load
				fmt.Fprintf(progress, "  %d: missed: %v\n", next, err)
				return false, nil
			}
			hasRun = true
			verdict := "missed"
			if f.keepsBounds(l) {
				best, verdict = f, "passed"
			}
			fmt.Fprintf(progress, "  %d: %s: %s\n", next, verdict, f.summary(l))
			return f.keepsBounds(l), nil
		})
		best.Most = float64(most)
		return best, err
	}
}

func (f figures) keepsBounds(l load) bool {
	return f.passed && (l.streams == 0 || f.Delivered >= 100 && f.GapP99 < maxGapMillis && f.DelayP99 <= maxDelayMillis)
}
