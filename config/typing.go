package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/ims-mrf/mrf/internal/typed"
)

// This file deals with what web pages, word processors, spreadsheets and Japanese
// keyboards put in place of ASCII.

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
		return fmt.Errorf("got a full-width %c, expected %s", r, typed.FoldToASCII(string(r)))
	case '\u3000':
		return errors.New("got a full-width space (U+3000), expected ordinary spaces")
	default:
		return fmt.Errorf("got a non-breaking or invisible space (%U), expected ordinary spaces", r)
	}
}

// curlyQuoted matches quotes that YAML does not know, and so would leave in the value.
var curlyQuoted = regexp.MustCompile(`^[“”„‘’‚«＂＇]`)
