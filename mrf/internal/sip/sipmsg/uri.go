package sipmsg

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// URI is a SIP URI (RFC 3261 section 19.1) with its escapes left in place.
// In other schemes, such as tel and urn, User is all that comes before the parameters.
type URI struct {
	Scheme  string // lower case
	User    string // with its own parameters, as in "+81311111111;npdi"
	Host    string // an IPv6 address keeps its brackets
	Port    uint16 // 0 if absent
	Params  Params
	Headers string // what follows "?"
}

// ParseURI reads a URI of any scheme.
func ParseURI(text string) (URI, error) {
	scheme, rest, found := strings.Cut(text, ":")
	if !found || rest == "" || !isToken(scheme) {
		return URI{}, fmt.Errorf("%q is not a URI", text)
	}
	if needsEscapes(text) {
		return URI{}, fmt.Errorf("URI %q holds a space, quote or angle bracket that is not %%-escaped", text)
	}
	uri := URI{Scheme: strings.ToLower(scheme)}
	if !uri.IsSIP() {
		uri.User, uri.Params = CutParams(rest)
		return uri, nil
	}
	if user, afterUser, found := strings.Cut(rest, "@"); found {
		if user == "" && strings.Contains(afterUser, "@") { // written again, it would name another host
			return URI{}, fmt.Errorf("URI %q has no user, but two @", text)
		}
		uri.User, rest = user, afterUser
	}
	rest, uri.Headers, _ = strings.Cut(rest, "?")
	rest, uri.Params = CutParams(rest)
	var err error
	if uri.Host, uri.Port, err = splitHostPort(rest); err != nil {
		return URI{}, fmt.Errorf("URI %q: %w", text, err)
	}
	return uri, nil
}

func needsEscapes(uri string) bool {
	for _, c := range []byte(uri) {
		if c <= ' ' || c == '<' || c == '>' || c == '"' || c == 0x7f {
			return true
		}
	}
	return false
}

// IsSIP reports the sip or sips scheme.
func (u URI) IsSIP() bool { return u.Scheme == "sip" || u.Scheme == "sips" }

// Addr returns the host if it is an IP address.
func (u URI) Addr() (netip.Addr, bool) { return hostAddr(u.Host) }

func (u URI) String() string {
	if !u.IsSIP() {
		return u.Scheme + ":" + u.User + string(u.Params)
	}
	var at, port, question string
	if u.User != "" {
		at = "@"
	}
	if u.Port != 0 {
		port = ":" + strconv.Itoa(int(u.Port))
	}
	if u.Headers != "" {
		question = "?"
	}
	return u.Scheme + ":" + u.User + at + u.Host + port + string(u.Params) + question + u.Headers
}

func hostAddr(host string) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return addr.Unmap(), err == nil
}

func isIPv6Reference(host string) bool {
	_, isAddr := hostAddr(host)
	return isAddr && host[0] == '[' && host[len(host)-1] == ']'
}

func splitHostPort(text string) (host string, port uint16, err error) {
	text = strings.TrimSuffix(text, ":") // an empty port is none (RFC 3986 section 3.2.3)
	host = text
	if colon := strings.LastIndexByte(text, ':'); colon > strings.LastIndexByte(text, ']') {
		number, err := strconv.ParseUint(strings.TrimSpace(text[colon+1:]), 10, 16)
		if err != nil {
			return "", 0, errors.New("the port is not a number up to 65535")
		}
		host, port = strings.TrimSpace(text[:colon]), uint16(number)
	}
	if !isToken(host) && !isIPv6Reference(host) {
		return "", 0, errors.New("the host is not a name or an address")
	}
	return host, port, nil
}

var tokenBytes = byteSetOf("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.!%*_+`'~")

// isToken checks the token rule of RFC 3261 section 25.1.
func isToken(text string) bool {
	for _, c := range []byte(text) {
		if !tokenBytes[c] {
			return false
		}
	}
	return text != ""
}

func byteSetOf(members string) (set [256]bool) {
	for _, c := range []byte(members) {
		set[c] = true
	}
	return set
}

// Address is a value of From, To, Contact, Route and their like (RFC 3261 section 20.10).
type Address struct {
	Display string // as written, with any quotes
	URI     URI
	Params  Params
}

// ParseAddress reads a name-addr or an addr-spec.
func ParseAddress(value string) (Address, error) {
	var address Address
	var text string
	if open := indexOutsideQuotes(value, '<'); open >= 0 {
		inside, after, closed := strings.Cut(value[open+1:], ">")
		if !closed {
			return Address{}, fmt.Errorf("%q lacks its closing >", value)
		}
		if strings.Contains(after, "<") && !areOnlyParams(after) {
			return Address{}, fmt.Errorf("%q has more than one URI", value)
		}
		address.Display = strings.TrimSpace(value[:open])
		text, address.Params = strings.TrimSpace(inside), Params(strings.TrimSpace(after))
	} else {
		text, address.Params = CutParams(strings.TrimSpace(value))
	}
	var err error
	address.URI, err = ParseURI(text)
	return address, err
}

func (a Address) String() string {
	text := "<" + a.URI.String() + ">" + string(a.Params)
	if a.Display != "" {
		return a.Display + " " + text
	}
	return text
}
