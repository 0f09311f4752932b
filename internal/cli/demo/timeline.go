package demo

import (
	"context"
	"log/slog"
	"slices"
	"time"
)

const (
	maxPending = 256
	// A burst is over after so many ticks with no event. Ticks are counted, and not time,
	// so that a stall of the whole process does not pass for quiet.
	tick, usualQuietTicks = 25 * time.Millisecond, 4
)

// timeline merges what the three parties report. Their reports race, so each burst is held
// until it is over, and then drawn in the order in which it happened. A phone notes a message
// before sending it and after receiving it, so no effect comes before its cause.
type timeline struct {
	quietTicks int
	events     chan event
	stop, done chan struct{}
}

type event struct {
	at   time.Time
	draw func(*ladder)
}

func startTimeline(l *ladder, quietTicks int) *timeline {
	t := &timeline{quietTicks: quietTicks, events: make(chan event, maxPending), stop: make(chan struct{}), done: make(chan struct{})}
	go t.run(l)
	return t
}

// add never waits: a blocked terminal must not hold up the call.
func (t *timeline) add(at time.Time, draw func(*ladder)) {
	select {
	case t.events <- event{at, draw}:
	default:
	}
}

func (t *timeline) finish() {
	close(t.stop)
	<-t.done
}

func (t *timeline) run(l *ladder) {
	defer close(t.done)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for waiting, quiet := 0, 0; ; {
		select {
		case <-t.stop:
			t.drawBurst(l)
			return
		case <-ticker.C:
		}
		if quiet++; len(t.events) != waiting {
			waiting, quiet = len(t.events), 0
		}
		if quiet == t.quietTicks {
			t.drawBurst(l)
			waiting = 0
		}
	}
}

func (t *timeline) drawBurst(l *ladder) {
	burst := make([]event, len(t.events))
	for i := range burst {
		burst[i] = <-t.events
	}
	slices.SortStableFunc(burst, func(a, b event) int { return a.at.Compare(b.at) })
	for _, e := range burst {
		l.advance(e.at)
		e.draw(l)
	}
}

// serverLog is a slog.Handler that adds the server's criteria and warnings to the timeline.
type serverLog struct{ timeline *timeline }

func (serverLog) Enabled(context.Context, slog.Level) bool { return true }
func (h serverLog) WithAttrs([]slog.Attr) slog.Handler     { return h }
func (h serverLog) WithGroup(string) slog.Handler          { return h }

func (h serverLog) Handle(_ context.Context, record slog.Record) error {
	switch {
	case record.Message == "criteria changed":
		var criteria []criterion
		var hears string
		for attr := range record.Attrs {
			if attr.Value.Kind() == slog.KindBool {
				criteria = append(criteria, criterion{attr.Key, attr.Value.Bool()})
			} else if attr.Key == "hears" {
				hears = attr.Value.String()
			}
		}
		h.timeline.add(record.Time, func(l *ladder) { l.criteria(criteria, hears) })
	case record.Level >= slog.LevelWarn:
		h.timeline.add(record.Time, func(l *ladder) { l.warning(record.Message) })
	}
	return nil
}
