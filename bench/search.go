package bench

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/ims-mrf/mrf/bench/internal/bisect"
	"github.com/ims-mrf/mrf/bench/internal/sink"
)

// search runs a step for each load that bisect asks for.
func search(ctx context.Context, o Options, run func(context.Context, Options) (*Report, error)) (*Report, error) {
	quiet := o
	quiet.Progress = nil
	load, ceiling := &quiet.Streams, sink.MaxStreams/o.Flow.streamsPerCall()
	if o.FindMax == Rate {
		load, ceiling = &quiet.Rate, maxRate
	}
	var (
		steps  []*Report
		best   *Report
		limits []string // of the least load that failed
	)
	most, err := bisect.Most(*load, ceiling, func(next int) (bool, error) {
		*load = next
		o.say("Trying %d %s for %v.", next, o.FindMax.unit(), o.Duration)
		step, err := run(ctx, quiet)
		if errors.Is(err, errShortage) {
			step = &Report{Label: o.Label, Flow: o.Flow, Streams: quiet.Streams, Rate: quiet.Rate, Missed: []string{"no calls were placed"}, Limits: []string{err.Error()}}
		} else if err != nil {
			return false, err
		}
		steps = append(steps, step)
		o.say("  %s", step.verdict())
		if step.Passed() {
			best = step
		} else {
			limits = step.Limits
		}
		return step.Passed(), nil
	})
	if err != nil {
		return nil, err
	}
	report := *cmp.Or(best, steps[len(steps)-1])
	report.Search, report.Limits = &Search{For: o.FindMax, Most: most, Steps: steps}, limits
	return &report, nil
}

func (q Quantity) unit() string {
	if q == Rate {
		return "calls a second"
	}
	return "streams"
}

func (r *Report) verdict() string {
	if r.Passed() {
		return "passed"
	}
	return "missed: " + strings.Join(r.Missed, "; ")
}
