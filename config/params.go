package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/typed"
)

const maxParams = 9 // RFC 4240 section 3

// paramList keeps each as it was written, since only the sequence shows what 2027-01-04 is.
var paramList = limitedInFiles(list(textual(parseParam)), checkParamCount)

var (
	paramPattern = regexp.MustCompile(`^[ -~]*\d[ -~]*$`)
	// thousands is what is left of 1,250 when YAML has cut it at the comma.
	thousands = regexp.MustCompile(`^\d{3}(\.\d+)?$`)
)

func parseParam(text string) (string, error) {
	if !paramPattern.MatchString(text) {
		return "", errors.New("digits, such as 0311112222, or a value such as 12.50 or 2027-01-04")
	}
	return text, nil
}

func checkParamCount(params []string) error {
	if len(params) > maxParams {
		return fmt.Errorf("got %d values, expected up to %d", len(params), maxParams)
	}
	return nil
}

func (d *decoder) validateParams(c *Config) {
	var pace chore.Pace
	for i := range c.Rules {
		pace.Yield()
		if rule := &c.Rules[i]; rule.Announce != nil && len(rule.Announce.Params) > 0 {
			steps, _ := c.Prompts.Sequence(rule.Announce.Play)
			d.settleParams(place{rule: ruleID{i + 1, rule.Name}, key: "announce.params"}, rule.Announce.Params, steps)
		}
	}
}

// settleParams reduces to its digits each parameter that no step speaks as a value. A value that its
// step cannot say is like a missing prompt: it refuses calls, and not the configuration.
func (d *decoder) settleParams(at place, params []string, steps []Step) {
	hasStep := func(n int, paramOf func(Step) int) bool {
		return slices.ContainsFunc(steps, func(s Step) bool { return paramOf(s) == n })
	}
	for i, param := range params {
		if hasStep(i+1, Step.valueParam) {
			continue
		}
		followsAmount := i > 0 && hasStep(i, func(s Step) int { return max(s.Number, s.Money) })
		switch digits, err := parseDigits(param); {
		case followsAmount && !hasStep(i+1, Step.Param) && (thousands.MatchString(param) || thousands.MatchString(digits)):
			d.reportf(at, `got %s and %s, of which no step speaks the second, expected quotes around a value with a comma: ["1,250"]`, quote(params[i-1]), quote(param))
		case err != nil:
			d.reportf(at, "got %s, expected %w", quote(param), err)
		case digits != param: // A Loader shares its rules with the last result, which calls are reading.
			params[i] = digits
		}
	}
}

func parseDigits(text string) (string, error) {
	if err := typed.CheckNumberSpelling(text); err != nil {
		return "", err
	}
	if digits := strings.TrimPrefix(typed.WithoutSeparators(text), "+"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		return digits, nil
	}
	return "", errors.New("digits, such as 0311112222")
}
