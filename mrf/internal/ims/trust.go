package ims

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Header names.
const (
	IdentityHeader    = "P-Asserted-Identity"
	ChargeInfoHeader  = "P-Charge-Info"
	ServedUserHeader  = "P-Served-User"
	CalledPartyHeader = "P-Called-Party-ID"
)

// trustedOnly mean something only inside a trust domain (RFC 3325, RFC 5502, RFC 7315, RFC 8496).
var trustedOnly = []string{
	IdentityHeader, "P-Preferred-Identity", "Remote-Party-ID", ServedUserHeader, CalledPartyHeader,
	ChargingVectorHeader, "P-Charging-Function-Addresses", ChargeInfoHeader,
	"P-Access-Network-Info", "P-Visited-Network-ID", "P-Asserted-Service",
}

// FromStranger drops what a peer outside the trust domain has no right to assert.
func FromStranger(headers sipmsg.Headers) sipmsg.Headers { return headers.Without(trustedOnly...) }

var anonymous = sipmsg.URI{Scheme: "sip", User: "anonymous", Host: "anonymous.invalid"}

// ForStranger screens headers that are to leave the trust domain: no charging headers, no identity unless
// its owner waives privacy, and no party that asked for it (RFC 7044 section 10.1.2, RFC 5806 section 4).
func ForStranger(headers sipmsg.Headers) sipmsg.Headers {
	hideAll := AsksPrivacy(headers, "history") || AsksPrivacy(headers, "header")
	history := ParseHistory(headers)
	for i, entry := range history {
		if hideAll || isPrivateEntry(entry.URI) {
			history[i].Display, history[i].URI = "", anonymous
			if cause := entry.URI.Params.Get("cause"); cause != "" {
				history[i].URI.Params = anonymous.Params.With("cause", cause)
			}
		}
		history[i].URI.Headers = withoutURIHeader(history[i].URI.Headers, "Privacy")
	}
	screened := append(withHistoryPrivacyServed(FromStranger(headers)).Without(HistoryHeader, DiversionHeader), history.Headers()...)
	if slices.Equal(privacyKinds(headers), []string{"none"}) { // RFC 3325 section 7
		screened = append(screened, headers.Only(IdentityHeader)...)
	}
	for value := range headers.Values(DiversionHeader) {
		diverter, err := sipmsg.ParseAddress(value)
		if err != nil {
			continue
		}
		if hideAll || isPrivateDiversion(diverter) {
			diverter.Display, diverter.URI = "", anonymous
		}
		screened.Add(DiversionHeader, diverter.String())
	}
	return screened
}

// withHistoryPrivacyServed takes "history" out of the Privacy header, which goes if nothing is left.
func withHistoryPrivacyServed(headers sipmsg.Headers) sipmsg.Headers {
	if !AsksPrivacy(headers, "history") {
		return headers
	}
	left := slices.DeleteFunc(privacyKinds(headers), func(kind string) bool { return kind == "history" })
	if headers = headers.Without("Privacy"); len(left) > 0 {
		headers.Add("Privacy", strings.Join(left, ";"))
	}
	return headers
}

// AsksPrivacy reports whether the Privacy header lists a kind (RFC 3323 section 4.2).
func AsksPrivacy(headers sipmsg.Headers, kind string) bool {
	return slices.Contains(privacyKinds(headers), kind)
}

func privacyKinds(headers sipmsg.Headers) (kinds []string) {
	for value := range headers.Values("Privacy") {
		for kind := range strings.SplitSeq(value, ";") {
			if kind = strings.TrimSpace(kind); kind != "" {
				kinds = append(kinds, strings.ToLower(kind))
			}
		}
	}
	return kinds
}

// Callers prefers the identities that the network asserts to the one that the caller claims.
func Callers(headers sipmsg.Headers) (callers []sipmsg.URI) {
	const maxIdentities = 2 // RFC 3325 section 9.1
	identities := slices.Collect(headers.Values(IdentityHeader))
	if identities == nil {
		identities = []string{headers.Get("From")}
	}
	for _, identity := range identities[:min(len(identities), maxIdentities)] {
		if address, err := sipmsg.ParseAddress(identity); err == nil {
			callers = append(callers, address.URI)
		}
	}
	return callers
}
