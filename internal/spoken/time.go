package spoken

import (
	"errors"
	"regexp"
)

// Time is a time of day, from 00:00 to 23:59.
type Time struct {
	Hour, Minute int
	Clock        Clock
}

// Clock is how a time is said. The zero value is TwelveHour.
type Clock string

// The clocks.
const (
	TwelveHour     Clock = "t12"
	TwentyFourHour Clock = "t24"
)

var timePattern = regexp.MustCompile(`^(?:(\d):|([01]\d|2[0-3]):?)([0-5]\d)$`)

var errTime = errors.New("a time from 00:00 to 23:59, such as 14:05 or 1405")

// ParseTime reads "14:05", "9:05" or "1405".
func ParseTime(text string, clock Clock) (Time, error) {
	match := timePattern.FindStringSubmatch(text)
	if match == nil {
		return Time{}, errTime
	}
	return Time{valueOf[int](match[1] + match[2]), valueOf[int](match[3]), clock}, nil
}

func (t Time) half() string {
	if t.Hour < 12 {
		return "am"
	}
	return "pm"
}
