package calendar

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	day        = 24 * time.Hour
	daysInWeek = 7
)

// Hours are the same times on some days of the week.
type Hours struct {
	days  [daysInWeek]bool
	spans []span
}

// A span is counted from midnight, and its end is outside it. It may end on the next day.
type span struct{ from, to time.Duration }

// Always is all of every day.
var Always = Hours{days: [...]bool{true, true, true, true, true, true, true}, spans: []span{{0, day}}}

func (h Hours) cover(weekday time.Weekday, sinceMidnight time.Duration) bool {
	return h.days[weekday] && slices.ContainsFunc(h.spans, func(s span) bool { return s.from <= sinceMidnight && sinceMidnight < s.to })
}

var spacedDash = regexp.MustCompile(` *- *`)

// ParseHours reads days, times or both, such as "mon-wed,fri 09:00-12:00,13:00-17:30".
func ParseHours(text string) (Hours, error) {
	days, times := SplitHours(text)
	if len(days)+len(times) == 0 {
		return Hours{}, errors.New(`days, times or both, such as "mon-fri 09:00-17:30"`)
	}
	var hours Hours
	for _, text := range days {
		if err := hours.addDays(text); err != nil {
			return Hours{}, err
		}
	}
	for _, text := range times {
		if err := hours.addSpan(text); err != nil {
			return Hours{}, err
		}
	}
	if len(days) == 0 {
		hours.days = Always.days
	}
	if len(times) == 0 {
		hours.spans = Always.spans
	}
	return hours, nil
}

// SplitHours returns the words before the first time of day, and the rest.
func SplitHours(text string) (days, times []string) {
	words := strings.FieldsFunc(spacedDash.ReplaceAllString(text, "-"), func(r rune) bool { return r == ' ' || r == ',' })
	if i := slices.IndexFunc(words, func(word string) bool { return word[0] >= '0' && word[0] <= '9' }); i >= 0 {
		return words[:i], words[i:]
	}
	return words, nil
}

func (h *Hours) addDays(text string) error {
	from, to, isRange := strings.Cut(text, "-")
	if !isRange {
		to = from
	}
	first, knowsFirst := parseWeekday(from)
	last, knowsLast := parseWeekday(to)
	if !knowsFirst || !knowsLast {
		return errors.New(`days from mon, tue, wed, thu, fri, sat and sun, as in "mon-wed,fri 09:00-17:30"`)
	}
	for ; first != last; first = (first + 1) % daysInWeek {
		h.days[first] = true
	}
	h.days[last] = true
	return nil
}

func parseWeekday(text string) (time.Weekday, bool) {
	for weekday := range time.Weekday(daysInWeek) {
		if name := weekday.String(); strings.EqualFold(text, name) || strings.EqualFold(text, name[:3]) {
			return weekday, true
		}
	}
	return 0, false
}

func (h *Hours) addSpan(text string) error {
	start, end, _ := strings.Cut(text, "-")
	from, knowsFrom := parseClock(start)
	to, knowsTo := parseClock(end)
	switch {
	case !knowsFrom || !knowsTo || from == day:
		return errors.New("ranges of times from 00:00 to 24:00 after the days, such as 09:00-17:30 or 22:00-06:00")
	case from == to:
		return errors.New("a range that ends at another time than it begins; a whole day is 00:00-24:00")
	case to < from:
		to += day
	}
	h.spans = append(h.spans, span{from, to})
	return nil
}

func parseClock(text string) (sinceMidnight time.Duration, ok bool) {
	if text == "24:00" {
		return day, true
	}
	clock, err := time.Parse("15:04", text)
	return time.Duration(clock.Hour())*time.Hour + time.Duration(clock.Minute())*time.Minute, err == nil
}
