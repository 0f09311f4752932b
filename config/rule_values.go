package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ims-mrf/mrf/internal/typed"
)

var headerName = regexp.MustCompile("^[\\w.!%*+`'~-]+$") // RFC 3261 section 25.1, token

func textOf(what string, longest int) parser[string] { return typed.Line(what, longest) }

var parseRuleName = textOf("a name", 200)

// parseHeaderValue refuses what a paste leaves unseen, with which the rule would never match.
// A file's value is then tried in ASCII.
func parseHeaderValue(text string) (string, error) {
	if strings.ContainsFunc(text, func(r rune) bool { return r == '\u00A0' || unicode.Is(unicode.Cf, r) }) {
		return "", errors.New("a value with no non-breaking space or invisible mark")
	}
	return textOf(`a value or "*"`, 1000)(text)
}

func parsePromptOrNone(text string) (string, error) {
	if strings.EqualFold(text, None) || strings.EqualFold(text, "off") {
		return None, nil
	}
	name, err := typed.Prompt(text)
	if err != nil {
		return "", fmt.Errorf("none or %w", err)
	}
	return name, nil
}

func parseHeaderName(text string) (string, error) {
	if !headerName.MatchString(text) {
		return "", errors.New("the name of a header, such as P-Served-User")
	}
	return text, nil
}

func parseRepeat(text string) (int, error) {
	if strings.EqualFold(text, "forever") {
		return Forever, nil
	}
	n, err := integer(1, 1_000_000)(text)
	if err != nil {
		return 0, fmt.Errorf("forever or %w", err)
	}
	return n, nil
}

func formatRepeat(plays int) string {
	if plays == Forever {
		return "forever"
	}
	return strconv.Itoa(plays)
}

// checkCalleeSRTP refuses a setting that would seem to protect a call, and do nothing.
func (o Onward) checkCalleeSRTP() error {
	if o.CalleeSRTP != "" && o.Media != AnchorMedia {
		return errors.New("got callee_srtp, expected media: anchor with it")
	}
	return nil
}

func parseDurationOrZero(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, errors.New("a time with its unit, such as 500ms or 2s")
	}
	return d, nil
}

func parseDurationOrOff(text string) (time.Duration, error) {
	if _, err := oneOf("off", None, "never")(text); err == nil {
		return Never, nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, errors.New("off or a time above zero with its unit, such as 500ms or 2s")
	}
	return d, nil
}
