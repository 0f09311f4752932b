package spoken

import (
	"errors"
	"regexp"
	"slices"
)

// Duration is a length of time, of less than 10,000 hours.
type Duration struct {
	Seconds int64
	Largest Unit
}

// Unit is the largest in which a duration is said. The zero value is Hours.
type Unit string

// The units.
const (
	Hours   Unit = "hours"
	Minutes Unit = "minutes"
)

const tooLong = 10_000 * 3600

// Each pattern captures hours, minutes and seconds. None takes 1:30, which could be either pair.
var durationPatterns = []*regexp.Regexp{
	regexp.MustCompile(`^()()(\d{1,9})$`),
	regexp.MustCompile(`^(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?$`),
	regexp.MustCompile(`^(\d{1,9}):([0-5]\d):([0-5]\d)$`),
}

var errDuration = errors.New("whole seconds such as 90, or a length such as 90s, 1h30m or 1:30:00, under 10000 hours")

// ParseDuration reads "90" as seconds, "90s", "1h30m" or "1:30:00".
func ParseDuration(text string, largest Unit) (Duration, error) {
	for _, pattern := range durationPatterns {
		if match := pattern.FindStringSubmatch(text); match != nil && text != "" {
			if total := 3600*valueOf[int64](match[1]) + 60*valueOf[int64](match[2]) + valueOf[int64](match[3]); total < tooLong {
				return Duration{total, largest}, nil
			}
		}
	}
	return Duration{}, errDuration
}

// place is that of a part in a duration, and in each language's table of units.
type place uint8

const (
	hours place = iota
	minutes
	seconds
)

type part struct {
	count int64
	place place
}

// parts returns those that are not zero, or else one that is.
func (d Duration) parts() []part {
	all, nothing := []part{{d.Seconds / 3600, hours}, {d.Seconds / 60 % 60, minutes}, {d.Seconds % 60, seconds}}, part{0, seconds}
	if d.Largest == Minutes {
		all, nothing = []part{{d.Seconds / 60, minutes}, {d.Seconds % 60, seconds}}, part{0, minutes}
	}
	if d.Seconds == 0 {
		return []part{nothing}
	}
	return slices.DeleteFunc(all, func(p part) bool { return p.count == 0 })
}
