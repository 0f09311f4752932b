package nexthop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// maxReferrals bounds the non-terminal records that one look-up follows (RFC 6116 section 5.2.1).
const maxReferrals = 5

const maxURILength = 512

// ErrNoSuchNumber says that ENUM answered, and has no record that we can use.
var ErrNoSuchNumber = errors.New("ENUM has no such number")

var (
	e164Pattern = regexp.MustCompile(`^\+[0-9]{1,15}$`)
	// uriPattern has the characters of RFC 3261 section 25.1.
	uriPattern = regexp.MustCompile(`^([A-Za-z0-9\-_.!~*'()&=+$,;/:@\[\]]|%[0-9A-Fa-f]{2})+$`)
)

// IsE164 reports whether text is a plus and up to 15 digits.
func IsE164(text string) bool { return e164Pattern.MatchString(text) }

// Number returns the SIP URI of an E.164 number. If that holds the number, it is marked as looked up.
func (r *Resolver) Number(ctx context.Context, e164 string) (sipmsg.URI, error) {
	return (&enumSearch{Resolver: r, e164: e164}).run(ctx)
}

// NumberOrTel may also return a tel URI, with portability data but no host (RFC 4769).
func (r *Resolver) NumberOrTel(ctx context.Context, e164 string) (sipmsg.URI, error) {
	return (&enumSearch{Resolver: r, e164: e164, takesTel: true}).run(ctx)
}

type enumSearch struct {
	*Resolver
	e164     string
	takesTel bool
	visited  []string
}

func (s *enumSearch) run(ctx context.Context) (sipmsg.URI, error) {
	if !IsE164(s.e164) {
		return sipmsg.URI{}, ErrNoSuchNumber
	}
	digits := strings.Split(s.e164[1:], "")
	slices.Reverse(digits)
	return s.at(ctx, strings.Join(digits, ".")+"."+s.config.ENUM.Suffix)
}

// at takes the first usable record of a domain (RFC 6116 section 5.2).
func (s *enumSearch) at(ctx context.Context, domain string) (sipmsg.URI, error) {
	s.visited = append(s.visited, dns.CanonicalName(domain))
	found, failure := records[*dns.NAPTR](ctx, s.Resolver, s.enum, domain, dns.TypeNAPTR)
	for _, record := range byOrder(found) {
		var uri sipmsg.URI
		var err error
		switch {
		case record.Flags != "":
			uri, err = s.terminal(record)
		case !isHostName(record.Replacement):
			err = errors.New("it refers to no domain")
		case len(s.visited) > maxReferrals || slices.Contains(s.visited, dns.CanonicalName(record.Replacement)):
			err = errors.New("it leads into a loop")
		default:
			if uri, err = s.at(ctx, record.Replacement); err != nil && !errors.Is(err, ErrNoSuchNumber) {
				failure = err // so the number may well exist
			}
		}
		if err == nil {
			return uri, nil
		}
		s.tracef("ENUM", "skips %d %d \"%s\": %v", record.Order, record.Preference, record.Service, err)
	}
	return sipmsg.URI{}, cmp.Or(failure, ErrNoSuchNumber)
}

func (s *enumSearch) terminal(record *dns.NAPTR) (sipmsg.URI, error) {
	services := strings.Split(strings.ToLower(record.Service), "+")
	offers := func(service string) bool {
		return slices.Contains(services, "e2u") && slices.Contains(services, service)
	}
	sip, tel := offers("sip") || offers("pstn:sip"), s.takesTel && offers("pstn:tel")
	switch {
	case !strings.EqualFold(record.Flags, "u"):
		return sipmsg.URI{}, errors.New("its flag is unknown")
	case !sip && !tel:
		return sipmsg.URI{}, errors.New("it is not for SIP")
	case slices.ContainsFunc(services, func(service string) bool { return strings.HasPrefix(service, "p-") }):
		return sipmsg.URI{}, errors.New("it is for a private network") // RFC 6116 section 3.4.3.1
	case record.Replacement != ".":
		return sipmsg.URI{}, errors.New("it has a replacement, which excludes an expression") // RFC 3403 section 4.1
	}
	text, err := substitute(unescape(record.Regexp), s.e164)
	if err != nil {
		return sipmsg.URI{}, err
	}
	// A Request-URI has no headers (RFC 3261 section 19.1.1).
	bare, _, _ := strings.Cut(text, "?")
	uri, err := sipmsg.ParseURI(bare)
	_, numeric := uri.Addr()
	isSIP := uri.IsSIP() && (numeric && !strings.Contains(uri.Host, "%") || isHostName(uri.Host)) && !strings.ContainsAny(uri.User, ":[]")
	isTel := uri.Scheme == "tel" && IsE164(number.User(uri)) && !strings.ContainsAny(string(uri.Params), ":[]")
	wellFormed := err == nil && len(bare) <= maxURILength && uriPattern.MatchString(bare) && !strings.Contains(string(uri.Params), "@")
	if ofItsService := sip && isSIP || tel && isTel; !wellFormed || !ofItsService {
		return sipmsg.URI{}, fmt.Errorf("%+q is not a URI of its service", text)
	}
	// Another number may yet be ported (RFC 4694 section 5.2.2), or be only the name of a user.
	if number.User(uri) == s.e164 || number.Params(uri).Has("rn") {
		uri = WithNPDI(uri)
	}
	return uri, nil
}

// WithNPDI marks the number in a URI as looked up (RFC 4694 section 5.2.1). A name stays as it is.
func WithNPDI(uri sipmsg.URI) sipmsg.URI {
	user, params := sipmsg.CutParams(uri.User)
	switch {
	case !number.Is(number.User(uri)):
	case !uri.IsSIP():
		uri.Params = withNPDI(uri.Params)
	default:
		uri.User = user + string(withNPDI(params))
		// Without this, the parameters would be part of a name (RFC 3261 section 19.1.6).
		if strings.HasPrefix(user, "+") && !uri.Params.Has("user") {
			uri.Params = ";user=phone" + uri.Params
		}
	}
	return uri
}

// withNPDI keeps the subaddress first (RFC 3966 section 3).
func withNPDI(params sipmsg.Params) sipmsg.Params {
	if params.Has("npdi") {
		return params
	}
	var first sipmsg.Params
	if isub, found := params.Lookup("isub"); found {
		first = first.With("isub", isub)
	}
	return first + ";npdi" + params.Without("isub")
}
