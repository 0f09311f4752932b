package typed

import (
	"errors"
	"regexp"
	"strings"
)

var (
	separators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "", " ", "")
	dialString = regexp.MustCompile(`^\+?[0-9*#]*$`)
	userName   = regexp.MustCompile(`^[\w.!~*'()&=$/-][\w.!~*'()&=$/+-]*$`)
)

// WithoutSeparators removes spaces, and the visual separators of RFC 3966 section 5.1.1.
func WithoutSeparators(text string) string { return separators.Replace(text) }

// AsNumber returns a number or a service code without its separators.
func AsNumber(text string) (string, bool) {
	text, _ = CutScheme(text, "tel")
	text = WithoutSeparators(text)
	return text, strings.ContainsAny(text, "0123456789") && dialString.MatchString(text)
}

// Pattern is a number without its separators or a user name, either of which may end in "*".
func Pattern(text string) (string, error) {
	if err := CheckNumberSpelling(text); err != nil {
		return "", err
	}
	switch number, ok := AsNumber(text); {
	case ok, strings.HasSuffix(number, "*") && dialString.MatchString(number):
		return number, nil
	case userName.MatchString(text):
		return text, nil
	}
	return "", errors.New(`a number or a user name with no host, which may end in *, such as "+81 3-1111*" or sales`)
}

// Destination is a number without its separators, or a SIP URI.
func Destination(text string) (string, error) {
	if err := CheckNumberSpelling(text); err != nil {
		return "", err
	}
	if number, ok := AsNumber(text); ok {
		return number, nil
	}
	if uri, err := SIPURI(text); err == nil {
		return uri, nil
	}
	return "", errors.New("a number or a SIP URI, such as +81311112222 or sip:voicemail@192.0.2.20")
}

var (
	spreadsheetNumber = regexp.MustCompile(`^\+?(?:\d+\.0|\d(?:[.,]\d+)?[Ee]\+\d+)$`)
	trunkPrefix       = regexp.MustCompile(`^(?i:tel:)?\+[\d .-]+\(0\)`)
)

// CheckNumberSpelling finds the numbers that would be others once their separators are gone.
func CheckNumberSpelling(text string) error {
	switch {
	case spreadsheetNumber.MatchString(text):
		return errors.New("the number's own digits: a spreadsheet has rewritten it")
	case trunkPrefix.MatchString(text):
		return errors.New("an international number without the (0)")
	}
	return nil
}
