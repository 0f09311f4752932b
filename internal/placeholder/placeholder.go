// Package placeholder writes a call's parties in the place of {called} and {calling}.
package placeholder

import (
	"net/url"
	"strings"
	"unicode"
)

// Parties are each a number or a user name, and come from outside.
type Parties struct{ Called, Calling string }

// Sample stands for any parties in checking a template. It spoils a host, where no placeholder may be.
var Sample = Parties{"#", "#"}

// IsIn reports whether a template may have a placeholder.
func IsIn(template string) bool { return strings.Contains(template, "{") }

// InURL escapes all but the unreserved characters (RFC 3986 section 2.3), which suits a path and a query alike.
func (p Parties) InURL(template string) string { return p.fill(template, escape) }

// InSIPURI is InURL, but keeps a number's "+", whose escape would be another user (RFC 3261 section 19.1.4).
func (p Parties) InSIPURI(template string) string {
	return p.fill(template, func(party string) string { return strings.ReplaceAll(escape(party), "%2B", "+") })
}

func (p Parties) fill(template string, escape func(string) string) string {
	template = strings.ReplaceAll(template, "{called}", escape(p.Called))
	return strings.ReplaceAll(template, "{calling}", escape(p.Calling))
}

const longestParty = 64

// escape gives up on a party that some server would take for a step to another path, even when escaped.
func escape(party string) string {
	if strings.Trim(party, ". ") == "" || len(party) > longestParty || strings.ContainsAny(party, `/\%`) || strings.ContainsFunc(party, unicode.IsControl) {
		return "unknown"
	}
	return strings.ReplaceAll(url.QueryEscape(party), "+", "%20")
}
