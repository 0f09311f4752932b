package config

import (
	"errors"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/internal/placeholder"
	"github.com/ims-mrf/mrf/internal/typed"
)

// Subscriber gives a call the tunes and the forwarding of the called party's profile. A rule
// with this action is passed over if there is no profile.
type Subscriber struct {
	// Lookup is the URL of the operator's own service, with {called} in it. Empty means the store.
	Lookup string
	// Cache is how long that service's answer is used, unless the answer itself says. It may be Uncached.
	Cache time.Duration
	// Forward is how a profile's forwarding is done, and has the onward keys. Its targets are
	// ignored. With no EarlyMedia, a subscriber's own tune is kept, and other ringback gives way.
	Forward Forward
}

// Uncached is the Cache that has the service asked for each call.
const Uncached time.Duration = math.MinInt64

var subscriberKeys = onwardSection(slices.Concat(table[Subscriber]{
	key("lookup", func(s *Subscriber) *string { return &s.Lookup }, lookupURL),
	key("cache", func(s *Subscriber) *time.Duration { return &s.Cache }, spelled(parseCacheTime, formatCacheTime)).withDefault("30s"),
}, diversionKeys(func(s *Subscriber) *Forward { return &s.Forward }),
	onwardKeys(func(s *Subscriber) *Onward { return &s.Forward.Onward }, "", ringbackKey)))

func (s Subscriber) checkCalleeSRTP() error { return s.Forward.checkCalleeSRTP() }

// lookupURL does not quote a wrong value, which may have a password or a token.
var lookupURL = limited(textual(verbatim), checkLookup)

func checkLookup(text string) error {
	filled := placeholder.Sample.InURL(text)
	u, err := url.Parse(filled)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.Fragment != "" || len(text) > typed.MaxURILength ||
		!strings.Contains(text, "{called}") || strings.ContainsAny(filled, "{} ") {
		return errors.New("expected an http(s) URL with {called}, and perhaps {calling}, in its path or query, such as https://crm.example.net/profile/{called}")
	}
	return nil
}

func verbatim(text string) (string, error) { return text, nil }

func parseCacheTime(text string) (time.Duration, error) {
	d, err := parseDurationOrOff(text)
	if d == Never || text == "0" || text == "0s" {
		return Uncached, nil
	}
	return d, err
}

func formatCacheTime(d time.Duration) string {
	if d == Uncached {
		return "off"
	}
	return d.String()
}

// parseRingbackServer lets the URI's user and parameters have placeholders.
func parseRingbackServer(text string) (string, error) {
	uri, err := typed.SIPURI(placeholder.Sample.InSIPURI(text))
	if err != nil {
		return "", err
	}
	scheme := strings.IndexByte(uri, ':')
	return uri[:scheme] + text[scheme:], nil
}
