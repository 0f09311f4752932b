// Package number knows the ways in which one telephone number can be written.
package number

import (
	"net/url"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Plan is a country's dialling plan.
type Plan struct {
	code  string // the calling code, with its "+"
	exit  string // dialled before another country's code
	trunk string // dialled before a national number
	// carrier is the count of digits after exit that choose a carrier.
	carrier int
	// Numbers of shortestBare to longestBare digits may also be dialled with no prefix.
	shortestBare, longestBare int
}

// plans has the countries that the configuration allows. A library would also know which
// numbers exist, but rules hold prefixes and service codes, which are not numbers to it.
var plans = map[string]Plan{
	"au": {code: "+61", exit: "0011", trunk: "0"},
	"br": {code: "+55", exit: "00", trunk: "0", carrier: 2, shortestBare: 10, longestBare: 11},
	"cn": {code: "+86", exit: "00", trunk: "0", shortestBare: 11, longestBare: 11},
	"de": {code: "+49", exit: "00", trunk: "0"},
	"es": {code: "+34", exit: "00", shortestBare: 9, longestBare: 9},
	"fr": {code: "+33", exit: "00", trunk: "0"},
	"gb": {code: "+44", exit: "00", trunk: "0"},
	"in": {code: "+91", exit: "00", trunk: "0", shortestBare: 10, longestBare: 10},
	"it": {code: "+39", exit: "00", shortestBare: 6, longestBare: 11},
	"jp": {code: "+81", exit: "010", trunk: "0"},
	"kr": {code: "+82", exit: "001", trunk: "0"},
	"ru": {code: "+7", exit: "810", trunk: "8", shortestBare: 10, longestBare: 10},
	"us": {code: "+1", exit: "011", trunk: "1", shortestBare: 10, longestBare: 10},
}

// shortestNational tells a national number from a short code such as 110.
const shortestNational = 6

// PlanOf returns the plan of a lower-case ISO 3166-1 code.
func PlanOf(country string) Plan { return plans[country] }

// User returns whom a URI names: a number without separators, or a name in lower case.
func User(uri sipmsg.URI) string {
	user, _ := sipmsg.CutParams(uri.User)
	if unescaped, err := url.PathUnescape(user); err == nil {
		user = unescaped
	}
	if !Is(user) {
		return strings.ToLower(user)
	}
	user = strings.Map(func(r rune) rune {
		if strings.ContainsRune(separators, r) {
			return -1
		}
		return r
	}, user)
	// RFC 3966 section 5.1.5; but many networks put a whole national number in such a context.
	if context := Params(uri).Get("phone-context"); strings.HasPrefix(context, "+") && len(user) >= shortestNational && user[0] > '0' {
		return User(sipmsg.URI{User: context + user})
	}
	return user
}

// Params returns the parameters of a number, which a SIP URI has in its user part, and then the URI's own.
func Params(uri sipmsg.URI) sipmsg.Params {
	_, params := sipmsg.CutParams(uri.User)
	return params + uri.Params
}

const separators = "-.() "

// Is reports whether text is a number or a service code, with or without separators.
func Is(text string) bool {
	return strings.ContainsAny(text, "0123456789") && strings.Trim(text, "0123456789+*#"+separators) == ""
}

// AsURI writes a number that a person typed as a tel URI. Any other text is returned as it is.
func AsURI(typed string) string {
	if !Is(typed) {
		return typed
	}
	return "tel:" + strings.NewReplacer(" ", "", "#", "%23").Replace(typed)
}

// International returns a number with its country code. A short code, a service code or a
// name is returned as it is.
func (p Plan) International(user string) string {
	if p.code == "" || len(user) < shortestNational || strings.Trim(user, "0123456789") != "" {
		return user
	}
	if foreign, found := strings.CutPrefix(user, p.exit); found {
		return "+" + foreign[p.carrier:]
	}
	isBare := len(user) >= p.shortestBare && len(user) <= p.longestBare && (p.trunk != "0" || user[0] != '0')
	national, hasTrunk := strings.CutPrefix(user, p.trunk)
	switch {
	case isBare:
		return p.code + user
	case hasTrunk && p.trunk != "" && national[0] != '0' && (p.trunk == "0" || len(national) == p.longestBare):
		return p.code + national
	}
	return user
}

// Spellings returns each way of dialling a number from within the country.
func (p Plan) Spellings(user string) []string {
	international := p.International(user)
	if !strings.HasPrefix(international, "+") {
		return []string{user}
	}
	spellings := append(make([]string, 0, 4), international, user)
	national, isDomestic := strings.CutPrefix(international, p.code)
	if !isDomestic {
		return append(spellings, p.exit+international[1:])
	}
	if p.trunk != "" {
		spellings = append(spellings, p.trunk+national)
	}
	if len(national) >= p.shortestBare && len(national) <= p.longestBare {
		spellings = append(spellings, national)
	}
	return spellings
}

// SameParty reports whether two URIs hold one number, however written, or one name at one host.
func (p Plan) SameParty(a, b sipmsg.URI) bool {
	userA, userB := User(a), User(b)
	if Is(userA) {
		return p.International(userA) == p.International(userB)
	}
	return userA != "" && userA == userB && strings.EqualFold(a.Host, b.Host)
}

// shortestWithCode is longer than a national number that has lost its trunk prefix.
const shortestWithCode = 11

// Canonical is International, and also mends two ways of writing one of the country's own numbers:
// with its code but no "+", and with both its code and its trunk prefix.
func (p Plan) Canonical(user string) string {
	user = p.International(user)
	if p.code == "" {
		return user
	}
	if len(user) >= shortestWithCode && strings.HasPrefix(user, p.code[1:]) {
		user = "+" + user
	}
	if national, found := strings.CutPrefix(user, p.code+"0"); found && p.trunk == "0" {
		return p.code + national
	}
	return user
}
