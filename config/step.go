package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/spoken"
)

// Step is one part of a sequence. Exactly one field is set, apart from Currency and Format.
type Step struct {
	// Play is a prompt, but neither a sequence nor an http(s) URL.
	Play  string
	Pause time.Duration
	// Digits, from 1 to 9, speaks the digits of that parameter.
	Digits int
	// Each of these, from 1 to 9, speaks that parameter as a value of its kind.
	Number, Money, Date, Time, Duration int

	// Currency is that of Money, as a code such as "JPY". The default is the country's.
	Currency string
	// Format is "mdy" (the default), "dmy" or "ymd" for a Date, "t12" (the default) or "t24" for
	// a Time, and the largest unit of a Duration: "hours" (the default) or "minutes".
	Format string
}

// Param returns which parameter the step speaks, from 1 to 9, or 0 if it speaks none.
func (s Step) Param() int { return max(s.Digits, s.valueParam()) }

func (s Step) valueParam() int { return max(s.Number, s.Money, s.Date, s.Time, s.Duration) }

var stepKeys = section(
	key("play", func(s *Step) *string { return &s.Play }, prompt),
	key("pause", func(s *Step) *time.Duration { return &s.Pause }, duration),
	key("digits", func(s *Step) *int { return &s.Digits }, paramName),
	key("number", func(s *Step) *int { return &s.Number }, paramName),
	key("money", func(s *Step) *int { return &s.Money }, paramName),
	key("date", func(s *Step) *int { return &s.Date }, paramName),
	key("time", func(s *Step) *int { return &s.Time }, paramName),
	key("duration", func(s *Step) *int { return &s.Duration }, paramName),
	key("currency", func(s *Step) *string { return &s.Currency }, choice(currencies...)),
	key("format", func(s *Step) *string { return &s.Format }, choice(slices.Concat(dateFormats, timeFormats, durationFormats)...)),
)

var (
	currencies      = asStrings(spoken.Currencies()...)
	dateFormats     = asStrings(spoken.MonthFirst, spoken.DayFirst, spoken.YearFirst)
	timeFormats     = asStrings(spoken.TwelveHour, spoken.TwentyFourHour)
	durationFormats = asStrings(spoken.Hours, spoken.Minutes)
)

func asStrings[S ~string](values ...S) (texts []string) {
	for _, value := range values {
		texts = append(texts, string(value))
	}
	return texts
}

var paramName = scalar(func(text string) (int, error) {
	n, err := strconv.Atoi(strings.TrimPrefix(text, "param"))
	if err != nil || !strings.HasPrefix(text, "param") || n < 1 || n > maxParams {
		return 0, errors.New("param1 to param9")
	}
	return n, nil
})

// readStep takes a bare name as a prompt to play.
func readStep(d *decoder, key string, node *yaml.Node, into *Step) {
	if node.Kind == yaml.ScalarNode {
		prompt.read(d, key, node, &into.Play)
	} else {
		stepKeys.read(d, key, node, into)
	}
}

// check finds the keys that do not go together.
func (s Step) check(country string) error {
	switch formats := s.formats(); {
	case !s.isOneThing():
		return errors.New("expected exactly one of play, pause of 1ms or more, digits, number, money, date, time and duration")
	case s.Format != "" && formats == nil:
		return errors.New("got a format, expected one only beside date, time or duration")
	case s.Format != "" && !slices.Contains(formats, s.Format):
		return fmt.Errorf("got the format %s, expected %s", quote(s.Format), alternatives(formats))
	case s.Currency != "" && s.Money == 0:
		return errors.New("got a currency, expected one only beside money")
	case s.Currency != "" && !slices.Contains(currencies, s.Currency):
		return fmt.Errorf("got the currency %s, expected %s", quote(s.Currency), alternatives(currencies))
	case s.Currency == "" && s.Money > 0 && spoken.CurrencyOf(country) == "":
		return fmt.Errorf("the currency of country %s cannot be spoken, expected a currency of %s", country, alternatives(currencies))
	}
	return nil
}

func (s Step) isOneThing() bool {
	s.Currency, s.Format = "", ""
	if n := s.Param(); n >= 1 && n <= maxParams {
		return slices.Contains([]Step{{Digits: n}, {Number: n}, {Money: n}, {Date: n}, {Time: n}, {Duration: n}}, s)
	}
	return s.Play != "" && s == Step{Play: s.Play} || s.Pause >= time.Millisecond && s == Step{Pause: s.Pause}
}

func (s Step) formats() []string {
	switch {
	case s.Date > 0:
		return dateFormats
	case s.Time > 0:
		return timeFormats
	case s.Duration > 0:
		return durationFormats
	}
	return nil
}
