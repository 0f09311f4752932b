// Package mask hides telephone numbers and credentials in text.
package mask

import (
	"regexp"
	"strings"
	"unicode"
)

// keptDigits of a number show its country or area, and all of a short code.
const keptDigits = 3

var (
	escapedDigit = regexp.MustCompile(`%(?:25)*3([0-9])`)
	// The values of param1 to param9 are pieces of a number, however short.
	variable = regexp.MustCompile(`(?i)(param[1-9]=)[^;?&\s>"]*`)
	// An ENUM name (RFC 6116 section 2.4) starts with the end of its number.
	enumName = regexp.MustCompile(`(?:[0-9]\.){5,}`)
	number   = regexp.MustCompile(`\pN(?:(?:[-.() _*#]|%(?:25)*2[[:xdigit:]]){0,3}\pN){3,}`)
)

// Numbers replaces with x all but the first three digits of each number.
func Numbers(text string) string {
	if !strings.ContainsFunc(text, unicode.IsNumber) {
		return text
	}
	text = escapedDigit.ReplaceAllString(text, "$1")
	text = variable.ReplaceAllString(text, "${1}x")
	text = enumName.ReplaceAllStringFunc(text, func(name string) string { return hideAfter(0, name) })
	return number.ReplaceAllStringFunc(text, func(number string) string { return hideAfter(keptDigits, number) })
}

func hideAfter(digits int, number string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsNumber(r) {
			if digits--; digits < 0 {
				return 'x'
			}
		}
		return r
	}, number)
}
