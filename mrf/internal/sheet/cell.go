package sheet

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// textMark is what a spreadsheet's user types before text that looks like something else.
const textMark = "'"

// isPadding includes the NUL of a fixed-width export, the byte-order mark of a second file, and DOS's end of file.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == 0 || r == '\uFEFF' || r == '\u200B' || r == '\x1A'
}

var formulaErrors = []string{"#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#DIV/0!", "#SPILL!", "#ERROR!"}

// Text returns what a cell says, without the ' or the ="…" that kept it text. Its error follows the word "expected".
func Text(cell string) (string, error) {
	switch {
	case strings.ContainsRune(cell, utf8.RuneError):
		return "", errors.New(`text in a known encoding: save the file as "CSV UTF-8", or give its encoding, such as shift_jis or windows-1252`)
	case slices.Contains(formulaErrors, cell):
		return "", errors.New("a value, and not the error of a spreadsheet's formula")
	case len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`):
		return cell[2 : len(cell)-1], nil
	}
	return strings.TrimPrefix(cell, textMark), nil
}

// wordValue is what begins with a letter, and yet is made a truth value or a date.
var wordValue = regexp.MustCompile(`^(?i:(?:true|false)$|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/. ]*\d[-/., \d]*$)`)

// protect keeps a spreadsheet from running text as a formula, and from making it a number or a date.
func protect(text string) string {
	first, _ := utf8.DecodeRuneInString(text)
	if text == "" || first == '[' || unicode.IsLetter(first) && !wordValue.MatchString(text) {
		return text
	}
	return textMark + text
}

var innerFormula = regexp.MustCompile(`;[\s"]*[-=+@]`)

// Survives reports whether text comes back as it is from [Writer], any spreadsheet and [Text].
// A spreadsheet may take a leading ' for its own, and may begin a new cell at a semicolon.
func Survives(text string) bool {
	return !strings.HasPrefix(text, textMark) && strings.TrimFunc(text, isPadding) == text &&
		!strings.ContainsRune(text, utf8.RuneError) && !innerFormula.MatchString(text)
}

var (
	withDecimals = regexp.MustCompile(`^(\+?\d+)[.,]00?$`)
	withExponent = regexp.MustCompile(`^([1-9])[.,](\d+)[Ee]\+?(\d\d?)$`)
)

// Digits undoes a spreadsheet's way of writing a whole number, as 1002.0 or 1.002E+03, if that has lost no digit.
// Any other text is returned as it is.
func Digits(text string) string {
	if !strings.ContainsAny(text, ".,") {
		return text
	}
	if parts := withDecimals.FindStringSubmatch(text); parts != nil {
		return parts[1]
	}
	if parts := withExponent.FindStringSubmatch(text); parts != nil {
		fraction := parts[2]
		if places, _ := strconv.Atoi(parts[3]); places <= len(fraction) && strings.Trim(fraction[places:], "0") == "" {
			return parts[1] + fraction[:places]
		}
	}
	return text
}
