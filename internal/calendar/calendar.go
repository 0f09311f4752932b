// Package calendar reads opening hours and holidays, and says whether they cover a time.
// The text of each error follows the word "expected".
package calendar

import (
	"errors"
	"slices"
	"time"
	_ "time/tzdata" // for hosts that have no zone files, such as a container or Windows
)

// Calendar is when something is open.
type Calendar struct {
	Zone     *time.Location
	Open     []Hours
	Holidays []Holiday
}

// IsOpen goes by the wall clock of the zone. Hours that run past midnight belong to the day on
// which they begin, so it is a holiday on that day which closes them.
func (c *Calendar) IsOpen(at time.Time) bool {
	at = at.In(c.Zone)
	today := time.Date(at.Year(), at.Month(), at.Day(), 0, 0, 0, 0, time.UTC) // where no day lacks its midnight
	clock := time.Duration(at.Hour())*time.Hour + time.Duration(at.Minute())*time.Minute
	return c.isOpenFrom(today, clock) || c.isOpenFrom(today.Add(-day), day+clock)
}

func (c *Calendar) isOpenFrom(date time.Time, sinceMidnight time.Duration) bool {
	weekday, number := date.Weekday(), dateOf(date)
	return slices.ContainsFunc(c.Open, func(h Hours) bool { return h.cover(weekday, sinceMidnight) }) &&
		!slices.ContainsFunc(c.Holidays, func(h Holiday) bool { return h.covers(number) })
}

// ParseZone takes a name of the IANA database, but not the host's own zone, which nodes may not share.
func ParseZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" || name == "localtime" {
		return nil, errors.New("a time zone, such as Asia/Tokyo, America/New_York or UTC")
	}
	return zone, nil
}
