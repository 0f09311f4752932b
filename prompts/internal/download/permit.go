package download

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

const maxURLLength = 4096

var (
	errMalformed  = errors.New("it is not a well-formed http(s) URL")
	errUserInfo   = errors.New("it has a user name or password")
	errAmbiguous  = errors.New("its path has an encoded slash or dot segment")
	errNotAllowed = errors.New("it is under no prefix of prompts.fetch")

	defaultPorts = map[string]string{"http": "80", "https": "443"}
)

// location is a normalised URL (RFC 3986 section 6.2). What is compared is what is requested.
type location struct {
	*url.URL
	segments []string // of the path, decoded
}

// Permit returns the normal form of a URL, if it lies under one of the prefixes.
func Permit(rawURL string, prefixes []string) (*url.URL, error) {
	target, err := locate(rawURL)
	if err != nil {
		return nil, err
	}
	for _, text := range prefixes {
		if prefix, err := locate(text); err == nil && prefix.holds(target) {
			return target.URL, nil
		}
	}
	return nil, errNotAllowed
}

func locate(rawURL string) (location, error) {
	u, err := url.Parse(rawURL)
	switch {
	case err != nil || len(rawURL) > maxURLLength || defaultPorts[u.Scheme] == "" || u.Hostname() == "":
		return location{}, errMalformed
	case u.User != nil:
		return location{}, errUserInfo
	}
	u = u.ResolveReference(u) // removes the dot segments
	u.Host = strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(u.Host), ":"), ":"+defaultPorts[u.Scheme])
	u.Path, u.Fragment = cmp.Or(u.Path, "/"), ""
	u.RawQuery = strings.ReplaceAll(u.RawQuery, " ", "%20")

	l := location{URL: u}
	for escaped := range strings.SplitSeq(strings.TrimSuffix(u.EscapedPath(), "/"), "/") {
		segment, err := url.PathUnescape(escaped)
		if err != nil || isAmbiguous(segment) {
			return location{}, errAmbiguous
		}
		l.segments = append(l.segments, segment)
	}
	return l, nil
}

// isAmbiguous reports whether some server would read a decoded segment as a step out of its
// folder: there are those that decode twice, split at a backslash, or drop ";parameters".
func isAmbiguous(segment string) bool {
	name, _, _ := strings.Cut(segment, ";")
	contains := func(text string) bool { return strings.Contains(strings.ToLower(segment), text) }
	return name != "" && strings.Trim(name, ". ") == "" ||
		strings.ContainsFunc(segment, unicode.IsControl) ||
		slices.ContainsFunc([]string{"/", `\`, "%2e", "%2f", "%5c", "%25"}, contains)
}

func (l location) holds(other location) bool {
	return l.Scheme == other.Scheme && l.Host == other.Host &&
		len(l.segments) <= len(other.segments) && slices.Equal(l.segments, other.segments[:len(l.segments)])
}

// Redact leaves out the parts of a URL that may be secret: its user-info and its query.
func Redact(rawURL string) string {
	u, err := url.Parse(rawURL)
	if err != nil || u.Host == "" {
		return "the URL"
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath}).String()
}
