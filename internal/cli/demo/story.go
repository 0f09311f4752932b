package demo

import (
	"context"
	"log/slog"
	"slices"
	"time"
)

const (
	maxUntold = 256
	// A burst is over after so many ticks with no event. Ticks are counted, and not time,
	// so that a stall of the whole process does not pass for quiet.
	tick, usualQuietTicks = 25 * time.Millisecond, 4
)

// story merges what the three parties report. Their reports race, so each burst is held
// until it is over, and then drawn in the order in which it happened. A phone notes a message
// before sending it and after receiving it, so no effect comes before its cause.
type story struct {
	quietTicks int
	events     chan event
	stop, told chan struct{}
}

type event struct {
	at   time.Time
	draw func(*ladder)
}

func startStory(l *ladder, quietTicks int) *story {
	s := &story{quietTicks: quietTicks, events: make(chan event, maxUntold), stop: make(chan struct{}), told: make(chan struct{})}
	go s.tell(l)
	return s
}

// add never waits: a blocked terminal must not hold up the call.
func (s *story) add(at time.Time, draw func(*ladder)) {
	select {
	case s.events <- event{at, draw}:
	default:
	}
}

func (s *story) finish() {
	close(s.stop)
	<-s.told
}

func (s *story) tell(l *ladder) {
	defer close(s.told)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for waiting, quiet := 0, 0; ; {
		select {
		case <-s.stop:
			s.drawBurst(l)
			return
		case <-ticker.C:
		}
		if quiet++; len(s.events) != waiting {
			waiting, quiet = len(s.events), 0
		}
		if quiet == s.quietTicks {
			s.drawBurst(l)
			waiting = 0
		}
	}
}

func (s *story) drawBurst(l *ladder) {
	burst := make([]event, len(s.events))
	for i := range burst {
		burst[i] = <-s.events
	}
	slices.SortStableFunc(burst, func(a, b event) int { return a.at.Compare(b.at) })
	for _, e := range burst {
		l.advance(e.at)
		e.draw(l)
	}
}

// serverLog is a slog.Handler that adds the server's criteria and warnings to the story.
type serverLog struct{ story *story }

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
		h.story.add(record.Time, func(l *ladder) { l.criteria(criteria, hears) })
	case record.Level >= slog.LevelWarn:
		h.story.add(record.Time, func(l *ladder) { l.warning(record.Message) })
	}
	return nil
}
