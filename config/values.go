package config

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"time"
)

// A parser reads one value. The text of its error follows the word "expected".
type parser[T any] func(text string) (T, error)

func oneOf[T ~string](choices ...T) parser[T] {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return func(text string) (T, error) {
		for _, choice := range choices {
			if strings.EqualFold(text, string(choice)) {
				return choice, nil
			}
		}
		return "", errors.New(alternatives(names))
	}
}

func integer(least, most int) parser[int] {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("a whole number from %d to %d", least, most)
		}
		return n, nil
	}
}

func parseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, errors.New("a time above zero with its unit, such as 90s, 5m or 1h30m")
	}
	return d, nil
}

const (
	shortestSession = 90 * time.Second             // RFC 4028 section 4
	longestSession  = math.MaxUint32 * time.Second // SIP counts seconds in 32 bits
)

func parseSessionInterval(text string) (time.Duration, error) {
	d, err := parseDuration(text)
	if err == nil && (d < shortestSession || d%time.Second != 0) {
		return 0, errors.New("whole seconds, 90s or more (RFC 4028)")
	}
	return min(d, longestSession), err
}

func parseBool(text string) (bool, error) {
	word, err := oneOf("true", "false")(text)
	return word == "true", err
}

func parseLevel(text string) (slog.Level, error) {
	var level slog.Level
	name, err := oneOf("debug", "info", "warn", "error")(text)
	if err == nil {
		err = level.UnmarshalText([]byte(name))
	}
	return level, err
}
