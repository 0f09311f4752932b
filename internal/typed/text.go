// Package typed reads values as people type them, for the configuration and for subscribers' profiles
// alike. The error of each parser follows the word "expected".
package typed

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// FoldToASCII returns text with full-width forms, dashes and spaces in ASCII, and no invisible marks.
func FoldToASCII(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Pd, r), r == '−', r == 'ー': // a kana keyboard's hyphen key gives the last
			return '-'
		case unicode.Is(unicode.Zs, r), r == '\t':
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, width.Fold.String(text)))
}

// Line returns a parser of text that is fit for a header or a log line.
func Line(what string, longest int) func(string) (string, error) {
	return func(text string) (string, error) {
		if text == "" || len(text) > longest || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
			return "", fmt.Errorf("%s, on one line of up to %d bytes", what, longest)
		}
		return text, nil
	}
}

// Prompt is a prompt's name, whether or not it exists.
var Prompt = Line("the name of a prompt", 1000)

var localeName = regexp.MustCompile(`^[A-Za-z]{2,3}(?:[_-][A-Za-z0-9]{2,8})*$`)

func Locale(text string) (string, error) {
	if !localeName.MatchString(text) {
		return "", errors.New("a language with an optional country, such as ja or en_GB")
	}
	return text, nil
}
