// Package uriparam reads the parameters of a service's URI (RFC 4240).
package uriparam

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const maxMillis = 1<<31 - 1

// Reader keeps the first mistake, so that its user checks once. Unknown parameters are
// ignored (section 3).
type Reader struct {
	params sipmsg.Params
	known  []string // the names that the service has asked for
	err    error
}

// NewReader reads the parameters of a Request-URI or a Route.
func NewReader(uri sipmsg.URI) *Reader {
	r := &Reader{params: uri.Params}
	if uri.Headers != "" {
		// A Request-URI has no headers, so this is an unescaped "?" inside a value.
		r.params += sipmsg.Params("?" + uri.Headers)
	}
	return r
}

func (r *Reader) lookup(name string) (value string, present bool) {
	const usualNames = 24
	if r.params == "" {
		return "", false // and nothing can be misspelt
	}
	if r.known == nil {
		r.known = make([]string, 0, usualNames)
	}
	r.known = append(r.known, name)
	return r.params.Lookup(name)
}

// Err is the refusal for the first mistake.
func (r *Reader) Err() error { return r.err }

// Reject notes a mistake.
func (r *Reader) Reject(name, expected string) {
	if r.err == nil {
		r.err = refusal.BadRequest(fmt.Sprintf("parameter %s must be %s", name, expected))
	}
}

// Has reports whether a parameter is there, even with no value.
func (r *Reader) Has(name string) bool {
	_, present := r.lookup(name)
	return present
}

// Is reports whether a parameter is a keyword, in either case.
func (r *Reader) Is(name, keyword string) bool {
	value, _ := r.lookup(name)
	return strings.EqualFold(value, keyword)
}

// Text returns "" for a parameter that is absent.
func (r *Reader) Text(name string) string {
	escaped, _ := r.lookup(name)
	value, err := url.PathUnescape(escaped)
	if err != nil || strings.ContainsFunc(value, unicode.IsControl) {
		r.Reject(name, "printable text with valid %-escapes")
		return ""
	}
	return value
}

// Matching is Text that must fit a pattern.
func (r *Reader) Matching(name string, pattern *regexp.Regexp, expected string) string {
	value := r.Text(name)
	if value != "" && !pattern.MatchString(value) {
		r.Reject(name, expected)
	}
	return value
}

// Number is a whole number within bounds.
func (r *Reader) Number(name string, least, most, absent int) int {
	text, present := r.lookup(name)
	if !present {
		return absent
	}
	number, err := strconv.ParseUint(text, 10, 31)
	if err != nil || int(number) < least || int(number) > most {
		r.Reject(name, fmt.Sprintf("a number from %d to %d", least, most))
	}
	return int(number)
}

// Millis is a time in milliseconds, or 0 if it is absent.
func (r *Reader) Millis(name string) time.Duration {
	return time.Duration(r.Number(name, 0, maxMillis, 0)) * time.Millisecond
}

// Yes reads yes or no, which is the default. It takes the configuration's true and false too.
func (r *Reader) Yes(name string) bool {
	switch value, present := r.lookup(name); strings.ToLower(value) {
	case "yes", "true":
		return true
	case "no", "false":
	default:
		if present {
			r.Reject(name, "yes or no")
		}
	}
	return false
}
