package spoken

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// The errors of the parsers follow the word "expected".

// maxDigits on each side of the point reach 999 trillion.
const maxDigits = 15

// Number is a decimal number.
type Number struct {
	Negative bool
	Whole    int64
	// Fraction is the digits after the point, as they were written.
	Fraction string
}

// A comma must part thousands, as in much of the world 12,50 has a fraction.
var numberPattern = regexp.MustCompile(`^([+-]?)(\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d+))?$`)

var errNumber = errors.New("a number such as 1250, 1,250, 12.5 or -5, with up to 15 digits on each side of the point")

// ParseNumber reads "1250", "1,250", "12.5" or "-5".
func ParseNumber(text string) (Number, error) {
	match := numberPattern.FindStringSubmatch(text)
	if match == nil {
		return Number{}, errNumber
	}
	whole, fraction := strings.ReplaceAll(match[2], ",", ""), match[3]
	if len(whole) > maxDigits || len(fraction) > maxDigits {
		return Number{}, errNumber
	}
	isZero := strings.Trim(whole+fraction, "0") == ""
	return Number{Negative: match[1] == "-" && !isZero, Whole: valueOf[int64](whole), Fraction: fraction}, nil
}

// valueOf takes digits that a pattern has matched, or none for zero.
func valueOf[N ~int | ~int64](digits string) N {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return N(n)
}
