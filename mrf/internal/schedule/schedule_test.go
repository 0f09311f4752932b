package schedule

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
)

// 2027-01-04 is a Monday.
func TestHolds(t *testing.T) {
	list := func(entries ...string) []string { return entries }
	for name, test := range map[string]struct {
		config.Schedule
		open, closed []string
	}{
		"a zone": {
			config.Schedule{Zone: "Asia/Tokyo", Open: list("mon-fri 09:00-17:30")},
			list("2027-01-04T00:00:00Z", "2027-01-08T17:29:59+09:00", "2027-01-03T19:00:00-05:00"),
			list("2027-01-04T08:59:59+09:00", "2027-01-08T17:30:00+09:00", "2027-01-09T12:00:00+09:00", "2027-01-04T12:00:00Z"),
		},
		"lists, in UTC": {
			config.Schedule{Open: list("Mon, wednesday 9:00 - 12:00, 13:00-24:00", "sun")},
			list("2027-01-04T09:00:00Z", "2027-01-06T23:59:59Z", "2027-01-10T00:00:00Z", "2027-01-10T23:59:59Z"),
			list("2027-01-04T12:30:00Z", "2027-01-05T10:00:00Z", "2027-01-07T00:00:00Z", "2027-01-11T00:00:00Z"),
		},
		"days that wrap": {
			config.Schedule{Open: list("fri-mon")},
			list("2027-01-08T00:00:00Z", "2027-01-10T12:00:00Z", "2027-01-11T23:59:00Z"),
			list("2027-01-07T23:59:00Z", "2027-01-12T00:00:00Z"),
		},
		"past midnight": {
			config.Schedule{Open: list("sat 22:00-06:00", "tue 22:00-00:00")},
			list("2027-01-09T22:00:00Z", "2027-01-10T05:59:00Z", "2027-01-05T23:59:00Z"),
			list("2027-01-09T05:00:00Z", "2027-01-10T06:00:00Z", "2027-01-10T23:00:00Z", "2027-01-06T00:00:00Z"),
		},
		"a holiday closes the night that begins on it": {
			config.Schedule{Open: list("22:00-06:00"), Holidays: list("2027-01-05")},
			list("2027-01-05T03:00:00Z", "2027-01-06T22:00:00Z", "2028-01-05T23:00:00Z"),
			list("2027-01-05T23:00:00Z", "2027-01-06T03:00:00Z"),
		},
		"holidays alone": {
			config.Schedule{Zone: "Asia/Tokyo", Holidays: list("12-29..01-03", "02-29", "2027-04-29 .. 2027-05-05")},
			list("2030-12-28T23:59:00+09:00", "2031-01-04T00:00:00+09:00", "2027-03-01T12:00:00+09:00", "2028-05-01T12:00:00+09:00"),
			list("2030-12-28T15:00:00Z", "2031-01-03T23:59:00+09:00", "2028-02-29T12:00:00+09:00", "2027-05-05T12:00:00+09:00"),
		},
		"summer time begins": {
			config.Schedule{Zone: "Europe/Berlin", Open: list("sat 22:00-02:30", "sun 09:00-10:00")},
			list("2027-03-28T01:59:00+01:00", "2027-03-28T07:00:00Z", "2027-03-21T08:00:00Z"),
			list("2027-03-28T03:00:00+02:00", "2027-03-28T08:00:00Z", "2027-03-21T07:00:00Z"),
		},
		"summer time ends": {
			config.Schedule{Zone: "Europe/Berlin", Open: list("sun 02:00-02:30,09:00-10:00,23:00-24:00")},
			list("2027-10-31T02:15:00+02:00", "2027-10-31T02:15:00+01:00", "2027-10-31T08:00:00Z", "2027-10-31T23:30:00+01:00"),
			list("2027-10-31T02:45:00+02:00", "2027-10-31T07:00:00Z", "2027-11-01T00:00:00+01:00"),
		},
		"a day with no midnight": {
			config.Schedule{Zone: "America/Santiago", Open: list("sun")},
			list("2023-09-03T01:00:00-03:00"),
			list("2023-09-02T23:59:00-04:00", "2023-09-04T00:00:00-03:00"),
		},
	} {
		cfg, err := (&config.Config{Schedules: map[string]config.Schedule{"s": test.Schedule}}).Complete()
		if err != nil {
			t.Fatal(err)
		}
		set := Compile(cfg)
		for want, times := range map[bool][]string{true: test.open, false: test.closed} {
			for _, text := range times {
				at, err := time.Parse(time.RFC3339, text)
				if err != nil || set.Holds("s", at) != want || set.Holds("!s", at) == want {
					t.Errorf("%s: at %s, want open %t and its negation %t (%v)", name, text, want, !want, err)
				}
			}
		}
	}
}

func TestAnUnknownNameNeverHolds(t *testing.T) {
	set := Compile(&config.Config{Schedules: map[string]config.Schedule{"デスク": {}}})
	for ref, want := range map[string]bool{"デスク": true, "!デスク": true, "テ\u3099スク": true, "!!デスク": false, "x": false, "!x": false, "": false, "!": false} {
		if set.Has(ref) != want || !want && set.Holds(ref, time.Now()) {
			t.Errorf("%q: want known %t", ref, want)
		}
	}
}
