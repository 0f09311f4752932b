package config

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
	maxURILength = 1000
)

func parseSIPURI(text string) (string, error) {
	for _, scheme := range [...]string{"sip", "sips"} {
		if rest, found := cutScheme(text, scheme); found && len(text) <= maxURILength && isURIBody(rest) {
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
	return isHostPort(hostPort) && uriParams.MatchString(text[len(hostPort):])
}

func isHostPort(host string) bool {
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
	_, err := parseDomain(host)
	return err == nil
}

// parseNextHop also takes a bare host with an optional port, or nothing.
func parseNextHop(text string) (string, error) {
	_, isSIP := cutScheme(text, "sip")
	_, isSIPS := cutScheme(text, "sips")
	_, isTel := cutScheme(text, "tel") // tel:110 would pass for a host and a port
	switch addr, _ := netip.ParseAddr(text); {
	case text == "":
		return "", nil
	case addr.Is6():
		text = "sip:[" + text + "]"
	case !isSIP && !isSIPS && !isTel:
		text = "sip:" + text
	}
	uri, err := parseSIPURI(text)
	if err != nil {
		return "", errors.New("a host or a SIP URI, such as 192.0.2.20:5060 or sip:scscf.example.net;transport=tcp")
	}
	return uri, nil
}
