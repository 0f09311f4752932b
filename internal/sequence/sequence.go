// Package sequence turns the parameter that a step of a sequence speaks into the names of prompts,
// for calls and for the check of a configuration alike.
package sequence

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/spoken"
	"github.com/ims-mrf/mrf/internal/typed"
)

// MaxDigits is the most that one step speaks.
const MaxDigits = 32

// Speak returns the prompts that say a step's parameter. The error follows the word "expected".
func Speak(step config.Step, param, locale, country string) ([]string, error) {
	if step.Digits > 0 {
		return digits(param)
	}
	value, err := parse(step, typed.FoldToASCII(param), country)
	if err != nil {
		return nil, err
	}
	return spoken.LanguageOf(locale, country).Say(value), nil
}

func parse(step config.Step, text, country string) (spoken.Value, error) {
	switch {
	case step.Money > 0:
		return spoken.ParseMoney(text, cmp.Or(spoken.Currency(step.Currency), spoken.CurrencyOf(country)))
	case step.Date > 0:
		return spoken.ParseDate(text, spoken.Order(step.Format))
	case step.Time > 0:
		return spoken.ParseTime(text, spoken.Clock(step.Format))
	case step.Duration > 0:
		return spoken.ParseDuration(text, spoken.Unit(step.Format))
	}
	return spoken.ParseNumber(text)
}

var (
	digitsPattern = regexp.MustCompile(`^([A-Za-z0-9]+|[A-Za-z+().\- ]*[0-9][A-Za-z0-9+().\- ]*)$`)
	// unspoken are the plus and the visual separators (RFC 3966 section 5.1.1).
	unspoken  = strings.NewReplacer("+", "", "-", "", ".", "", "(", "", ")", "", " ", "")
	errDigits = fmt.Errorf("1 to %d digits or letters, or a number such as 03-1111", MaxDigits)
)

func digits(param string) (names []string, err error) {
	said := unspoken.Replace(param)
	if !digitsPattern.MatchString(param) || len(said) > MaxDigits {
		return nil, errDigits
	}
	for _, digit := range said {
		names = append(names, "digits/"+string(digit))
	}
	return names, nil
}
