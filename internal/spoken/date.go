package spoken

import (
	"errors"
	"time"
)

// Date is a day in the years 1000 to 9999.
type Date struct {
	Year  int
	Month time.Month
	Day   int
	Order Order
}

// Order is that of a date's parts in English. Japanese has only one. The zero value is MonthFirst.
type Order string

// The orders.
const (
	MonthFirst Order = "mdy"
	DayFirst   Order = "dmy"
	YearFirst  Order = "ymd"
)

var errDate = errors.New("a date that exists, with the year first, such as 2027-01-04 or 20270104")

// ParseDate reads "2027-01-04", "2027/1/4" or "20270104". The year must be first, as 01/04/2027 is two days.
func ParseDate(text string, order Order) (Date, error) {
	for _, layout := range []string{"2006-1-2", "2006/1/2", "20060102"} {
		if day, err := time.Parse(layout, text); err == nil && day.Year() >= 1000 {
			return Date{day.Year(), day.Month(), day.Day(), order}, nil
		}
	}
	return Date{}, errDate
}
