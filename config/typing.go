package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// This file deals with what web pages, word processors, spreadsheets and Japanese
// keyboards put in place of ASCII.

// foldToASCII returns text with full-width forms, dashes and spaces in ASCII, and no invisible marks.
func foldToASCII(text string) string {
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

const oddSpace = `([\x{A0}\x{2000}-\x{200B}\x{202F}\x{205F}\x{3000}\x{FEFF}])`

var (
	commentOrQuoted = regexp.MustCompile(`(?:^|[ \t])#.*|"[^"]*"|'[^']*'`)
	// falseSyntax is where YAML takes a look-alike for part of a key or a value.
	falseSyntax = regexp.MustCompile(`^[ \t-]*` + oddSpace + `|:` + oddSpace + `|` + oddSpace + `#|^[ \t-]*[\w-]+(：)|[ \t]+(＃)`)
)

// checkSyntaxCharacters refuses rather than replaces, as the depth of a wide space is a guess.
func checkSyntaxCharacters(line string) error {
	if !strings.ContainsFunc(line, func(r rune) bool { return r > unicode.MaxASCII }) {
		return nil
	}
	match := falseSyntax.FindStringSubmatch(commentOrQuoted.ReplaceAllString(line, `""`))
	if match == nil {
		return nil
	}
	switch r := []rune(strings.Join(match[1:], ""))[0]; r {
	case '：', '＃':
		return fmt.Errorf("got a full-width %c, expected %s", r, foldToASCII(string(r)))
	case '\u3000':
		return errors.New("got a full-width space (U+3000), expected ordinary spaces")
	default:
		return fmt.Errorf("got a non-breaking or invisible space (%U), expected ordinary spaces", r)
	}
}

// curlyQuoted matches quotes that YAML does not know, and so would leave in the value.
var curlyQuoted = regexp.MustCompile(`^[“”„‘’‚«＂＇]`)

var (
	spreadsheetNumber = regexp.MustCompile(`^\+?(?:\d+\.0|\d(?:[.,]\d+)?[Ee]\+\d+)$`)
	trunkPrefix       = regexp.MustCompile(`^(?i:tel:)?\+[\d .-]+\(0\)`)
)

// checkNumberSpelling finds the numbers that would be others once their separators are gone.
func checkNumberSpelling(text string) error {
	switch {
	case spreadsheetNumber.MatchString(text):
		return errors.New("the number's own digits: a spreadsheet has rewritten it")
	case trunkPrefix.MatchString(text):
		return errors.New("an international number without the (0)")
	}
	return nil
}
