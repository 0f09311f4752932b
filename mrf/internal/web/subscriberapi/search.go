package subscriberapi

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/internal/typed"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// restorePlus mends a + that was not escaped, and so was read as a space. No country code begins with 0.
func restorePlus(text string) string {
	if len(text) > 1 && text[0] == ' ' && '1' <= text[1] && text[1] <= '9' {
		return "+" + text[1:]
	}
	return text
}

// prefixesOf returns how the numbers are stored that can be spelt with that beginning: in order, and none within another.
func prefixesOf(beginning string, plan number.Plan) []string {
	digits := strings.TrimSuffix(typed.WithoutSeparators(typed.FoldToASCII(beginning)), "*")
	if digits == "" || digits == "+" {
		return []string{digits}
	}
	var prefixes []string
	// How a number is read depends on its length, so each length is tried.
	const mostDigits = 15
	for length := range mostDigits {
		rest := strings.Repeat("5", length)
		if whole, err := subscriber.ParseNumber(digits+rest, plan); err == nil && strings.HasSuffix(string(whole), rest) {
			prefixes = append(prefixes, strings.TrimSuffix(string(whole), rest))
		}
	}
	if isDigits := strings.Trim(digits, "0123456789") == ""; isDigits {
		prefixes = append(prefixes, "+"+digits)
	}
	slices.Sort(prefixes)
	var outermost []string
	for _, prefix := range prefixes {
		if outermost == nil || !strings.HasPrefix(prefix, outermost[len(outermost)-1]) {
			outermost = append(outermost, prefix)
		}
	}
	return outermost
}
