package config

import (
	"regexp"
	"slices"
)

// Certificates configures SIP over TLS. The paths name PEM files, which are read again when they change.
type Certificates struct {
	// Certificate and Key are ours. A tls:// listener needs them.
	Certificate, Key string
	// CA holds the authorities that vouch for peers. Empty means those of the system.
	CA         string
	ClientAuth ClientAuth
}

// ClientAuth says what is asked of a peer that connects over TLS.
type ClientAuth string

// The kinds of client authentication.
const (
	ClientAuthNone     ClientAuth = "none"
	ClientAuthOptional ClientAuth = "optional" // a certificate is checked if there is one
	ClientAuthRequired ClientAuth = "required"
)

var tlsURI = regexp.MustCompile(`(?i)^sips:|;transport=tls(;|$)`)

func (d *decoder) validateTLS(c *Config) {
	sip := &c.SIP
	listens := slices.ContainsFunc(sip.Listen, func(l Listener) bool { return l.Transport == TLS })
	if listens && (sip.TLS.Certificate == "" || sip.TLS.Key == "") {
		d.reportf(d.placeOf("sip.listen"), "got a tls:// listener, expected sip.tls.certificate and sip.tls.key with it")
	}
	// Via and Contact must name a port that takes TLS.
	if !listens && tlsURI.MatchString(sip.NextHop) {
		d.reportf(d.placeOf("sip.next_hop"), "got a URI that asks for TLS, expected a tls:// listener in sip.listen with it")
	}
	// The system's authorities would vouch for any web site as a caller.
	if sip.TLS.ClientAuth != ClientAuthNone && sip.TLS.CA == "" {
		d.reportf(d.placeOf("sip.tls.client_auth"), "got %s, expected sip.tls.ca with it", sip.TLS.ClientAuth)
	}
}
