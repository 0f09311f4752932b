package subscriber

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/internal/typed"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Number is the one spelling by which a subscriber is known: E.164 with its "+", or a private number.
type Number string

const (
	longestPrivate = 7 // a longer one is more likely a public number that has lost its beginning
	shortestE164   = 5
	longestE164    = 15 // ITU-T E.164 section 6.1
)

// ParseNumber takes any spelling of a number, also within a tel or SIP URI. Its error follows
// the word "expected".
func ParseNumber(text string, plan number.Plan) (Number, error) {
	text = typed.FoldToASCII(text)
	if strings.HasPrefix(text, "+") {
		text = strings.Replace(text, "(0)", "", 1)
	}
	if err := typed.CheckNumberSpelling(text); err != nil {
		return "", err
	}
	if dialled, isNumber := typed.AsNumber(text); isNumber {
		return NumberOf(dialled, plan)
	}
	if uri, err := sipmsg.ParseURI(text); err == nil && (uri.IsSIP() || uri.Scheme == "tel") {
		return NumberOf(number.User(uri), plan)
	}
	return "", errNoNumber
}

var errNoNumber = errors.New("a telephone number, such as +81311112222")

// NumberOf is ParseNumber for the user of a URI, as [number.User] gives it.
func NumberOf(user string, plan number.Plan) (Number, error) {
	if !isDigits(strings.TrimPrefix(user, "+")) {
		return "", errNoNumber
	}
	canonical := plan.Canonical(user)
	switch digits, isE164 := strings.CutPrefix(canonical, "+"); {
	case !isE164 && len(digits) > longestPrivate && digits[0] == '0':
		return "", errors.New("a number with + and its country code, since the server's country has no such national number")
	case !isE164 && len(digits) > longestPrivate:
		return "", errors.New("a number with its leading 0, or with + and its country code: a spreadsheet drops both")
	case isE164 && (len(digits) < shortestE164 || len(digits) > longestE164 || digits[0] == '0'):
		return "", fmt.Errorf("a country code and a number, of %d to %d digits in all", shortestE164, longestE164)
	}
	return Number(canonical), nil
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
