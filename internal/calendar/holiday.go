package calendar

import (
	"errors"
	"strings"
	"time"
)

// A date is written as the decimal number YYYYMMDD. One that comes every year has the year 0.
type date int

const oneYear date = 1_00_00

func dateOf(t time.Time) date { return date(t.Year())*oneYear + date(t.Month())*100 + date(t.Day()) }

func (d date) isYearly() bool { return d < oneYear }

// Holiday is one or more whole days in a row.
type Holiday struct{ first, last date }

func (h Holiday) covers(d date) bool {
	if h.first.isYearly() {
		d %= oneYear
	}
	if h.last < h.first { // over the new year
		return h.first <= d || d <= h.last
	}
	return h.first <= d && d <= h.last
}

// ParseHoliday reads 2027-01-01, or 01-01 for every year, or two of a kind with ".." between them.
func ParseHoliday(text string) (Holiday, error) {
	from, to, isRange := strings.Cut(text, "..")
	if !isRange {
		to = from
	}
	first, knowsFirst := parseDate(from)
	last, knowsLast := parseDate(to)
	switch {
	case !knowsFirst || !knowsLast:
		return Holiday{}, errors.New("a date that exists, such as 2027-01-01, 12-25 for every year, or the range 2027-08-13..2027-08-16")
	case first.isYearly() != last.isYearly():
		return Holiday{}, errors.New("a range with a year at both ends, or at neither")
	case last < first && !first.isYearly():
		return Holiday{}, errors.New("a range whose earlier date comes first")
	}
	return Holiday{first, last}, nil
}

func parseDate(text string) (date, bool) {
	for _, layout := range [...]string{time.DateOnly, "01-02"} {
		if t, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return dateOf(t), true
		}
	}
	return 0, false
}
