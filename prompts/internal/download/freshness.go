package download

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	// defaultLifetime is for a response that names none (RFC 9111 section 4.2.2).
	defaultLifetime = time.Minute
	maxLifetime     = 24 * time.Hour
)

// terms are the headers on which a response is kept and revalidated.
type terms struct{ cacheControl, expires, etag, lastModified string }

// updated takes over those that a response has (RFC 9111 section 3.2).
func (t terms) updated(header http.Header) terms {
	const maxLength = 1024
	for name, field := range map[string]*string{
		"Cache-Control": &t.cacheControl, "Expires": &t.expires, "Etag": &t.etag, "Last-Modified": &t.lastModified,
	} {
		if value := strings.Join(header.Values(name), ","); value != "" && len(value) <= maxLength {
			*field = value
		}
	}
	return t
}

func (t terms) directive(name string) (value string, present bool) {
	for item := range strings.SplitSeq(t.cacheControl, ",") {
		if key, value, _ := strings.Cut(strings.TrimSpace(item), "="); strings.EqualFold(key, name) {
			return strings.Trim(value, `"`), true
		}
	}
	return "", false
}

func (t terms) has(directive string) bool {
	_, present := t.directive(directive)
	return present
}

// lifetime is how much longer a response that has just come is fresh (RFC 9111 section 4.2).
func (t terms) lifetime(header http.Header) time.Duration {
	lifetime := defaultLifetime
	if maxAge, present := t.directive("max-age"); t.has("no-cache") {
		return 0
	} else if present {
		lifetime = seconds(maxAge)
	} else if t.expires != "" {
		expires, err := http.ParseTime(t.expires)
		if err != nil {
			return 0
		}
		date, err := http.ParseTime(header.Get("Date"))
		if err != nil {
			date = time.Now()
		}
		lifetime = max(0, expires.Sub(date))
	}
	return max(0, min(lifetime-seconds(header.Get("Age")), maxLifetime))
}

func seconds(text string) time.Duration {
	n, _ := strconv.ParseUint(text, 10, 31) // 0 if malformed, and the greatest if too great
	return time.Duration(n) * time.Second
}
