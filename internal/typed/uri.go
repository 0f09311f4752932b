package typed

import (
	"errors"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// These follow RFC 3261 section 25.1. A Request-URI has no headers, and we send no password.
var (
	uriUser   = regexp.MustCompile(`^(?:[\w.!~*'()&=+$,;?/-]|%[[:xdigit:]]{2})+$`)
	uriParams = regexp.MustCompile(`^(?:;` + uriWord + `(?:=` + uriWord + `)?)*$`)
)

const (
	uriWord      = `(?:[\w.!~*'()\[\]/:&+$-]|%[[:xdigit:]]{2})+`
	MaxURILength = 1000
)

func SIPURI(text string) (string, error) {
	for _, scheme := range [...]string{"sip", "sips"} {
		if rest, found := CutScheme(text, scheme); found && len(text) <= MaxURILength && isURIBody(rest) {
			return scheme + ":" + rest, nil
		}
	}
	return "", errors.New("a SIP URI, such as sip:rbt@192.0.2.20:5060")
}

func isURIBody(text string) bool {
	if user, rest, found := strings.Cut(text, "@"); found {
		if !uriUser.MatchString(user) {
			return false
		}
		text = rest
	}
	hostPort, _, _ := strings.Cut(text, ";")
	return IsHostPort(hostPort) && uriParams.MatchString(text[len(hostPort):])
}

func IsHostPort(host string) bool {
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		if port, err := strconv.ParseUint(host[colon+1:], 10, 16); err != nil || port == 0 {
			return false
		}
		host = host[:colon]
	}
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		addr, err := netip.ParseAddr(host[1 : len(host)-1])
		return err == nil && addr.Is6() && addr.Zone() == ""
	}
	if strings.Trim(host, "0123456789.") == "" {
		_, err := netip.ParseAddr(host)
		return err == nil
	}
	_, err := Domain(host)
	return err == nil
}

// CutScheme removes a URI scheme, in whichever case it is written.
func CutScheme(text, scheme string) (string, bool) {
	if name, rest, found := strings.Cut(text, ":"); found && strings.EqualFold(name, scheme) {
		return rest, true
	}
	return text, false
}

// domainName admits nothing that would need quoting in a SIP header.
var domainName = regexp.MustCompile(`^(?:[A-Za-z0-9](?:[A-Za-z0-9-]*[A-Za-z0-9])?\.?)+$`)

func Domain(text string) (string, error) {
	if len(text) > 253 || !domainName.MatchString(text) {
		return "", errors.New("a domain name, such as ims.example.net")
	}
	return text, nil
}
