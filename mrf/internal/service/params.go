package service

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const (
	maxRepeat = 1_000_000
	maxMillis = 1<<31 - 1
)

var (
	localePattern   = regexp.MustCompile(`^[A-Za-z0-9]{1,8}([_-][A-Za-z0-9]{1,8}){0,3}$`)
	variablePattern = regexp.MustCompile(`^[A-Za-z0-9]+$`)
)

// uriParams reads a service's parameters. It keeps the first mistake, so that its user
// checks once. Unknown parameters are ignored (RFC 4240 section 3).
type uriParams struct {
	params  sipmsg.Params
	mistake *refusal
}

func newURIParams(uri sipmsg.URI) *uriParams {
	p := &uriParams{params: uri.Params}
	if uri.Headers != "" {
		// A Request-URI has no headers, so this is an unescaped "?" inside play.
		p.params += sipmsg.Params("?" + uri.Headers)
	}
	return p
}

func (p *uriParams) reject(name, expected string) {
	if p.mistake == nil {
		p.mistake = badRequest(fmt.Sprintf("parameter %s must be %s", name, expected))
	}
}

// text returns "" for a parameter that is absent.
func (p *uriParams) text(name string) string {
	value, err := url.PathUnescape(p.params.Get(name))
	if err != nil || strings.ContainsFunc(value, unicode.IsControl) {
		p.reject(name, "printable text with valid %-escapes")
		return ""
	}
	return value
}

func (p *uriParams) matching(name string, pattern *regexp.Regexp, expected string) string {
	value := p.text(name)
	if value != "" && !pattern.MatchString(value) {
		p.reject(name, expected)
	}
	return value
}

func (p *uriParams) number(name string, least, most, absent int) int {
	text, present := p.params.Lookup(name)
	if !present {
		return absent
	}
	number, err := strconv.ParseUint(text, 10, 31)
	if err != nil || int(number) < least || int(number) > most {
		p.reject(name, fmt.Sprintf("a number from %d to %d", least, most))
	}
	return int(number)
}

func (p *uriParams) millis(name string) time.Duration {
	return time.Duration(p.number(name, 0, maxMillis, 0)) * time.Millisecond
}

func (p *uriParams) repeat() int {
	if strings.EqualFold(p.params.Get("repeat"), "forever") {
		return config.Forever
	}
	return p.number("repeat", 0, maxRepeat, 1)
}

func (p *uriParams) yes(name string) bool {
	value, present := p.params.Lookup(name)
	if present && !strings.EqualFold(value, "yes") && !strings.EqualFold(value, "no") {
		p.reject(name, "yes or no")
	}
	return strings.EqualFold(value, "yes")
}

// selection is what, beside its name, chooses a prompt.
type selection struct {
	locale    string
	variables [9]string
}

func (p *uriParams) selection() selection {
	s := selection{
		locale: p.matching("locale", localePattern, "a language, such as en or ja_JP"),
	}
	for i, name := range [...]string{"param1", "param2", "param3", "param4", "param5", "param6", "param7", "param8", "param9"} {
		s.variables[i] = p.matching(name, variablePattern, "letters and digits")
	}
	return s
}
