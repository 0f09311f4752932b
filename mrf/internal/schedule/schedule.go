// Package schedule says whether the schedule that a rule or a profile names holds at a time.
package schedule

import (
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/calendar"
)

// Set is the schedules of one configuration. It never changes, and the zero value has none.
//
// A reference is a schedule's name, with [config.Outside] before it for the times when that is closed.
type Set struct{ calendars map[string]*calendar.Calendar }

// Compile takes a configuration that has been checked, so nothing in it fails to parse.
func Compile(cfg *config.Config) Set {
	s := Set{map[string]*calendar.Calendar{}}
	for name, schedule := range cfg.Schedules {
		c := &calendar.Calendar{Zone: time.UTC, Open: parseAll(schedule.Open, calendar.ParseHours), Holidays: parseAll(schedule.Holidays, calendar.ParseHoliday)}
		if zone, err := calendar.ParseZone(schedule.Zone); err == nil {
			c.Zone = zone
		}
		if len(c.Open) == 0 {
			c.Open = []calendar.Hours{calendar.Always}
		}
		s.calendars[name] = c
	}
	return s
}

func parseAll[V any](texts []string, parse func(string) (V, error)) []V {
	values := make([]V, len(texts))
	for i, text := range texts {
		values[i], _ = parse(text)
	}
	return values
}

// Has reports whether a reference names one of the schedules.
func (s Set) Has(ref string) bool {
	c, _ := s.find(ref)
	return c != nil
}

// Holds is false for an unknown name, negated or not.
func (s Set) Holds(ref string, at time.Time) bool {
	c, isOutside := s.find(ref)
	return c != nil && c.IsOpen(at) != isOutside
}

func (s Set) find(ref string) (c *calendar.Calendar, isOutside bool) {
	name, isOutside := strings.CutPrefix(ref, config.Outside)
	return s.calendars[norm.NFC.String(strings.TrimSpace(name))], isOutside
}
