package config

import (
	"errors"
	"net/netip"
	"strings"

	"github.com/ims-mrf/mrf/internal/typed"
)

// DNS says whom to ask for SIP servers (RFC 3263).
type DNS struct {
	// Servers is empty for those of the system.
	Servers []netip.AddrPort
}

// ENUM says how numbers are looked up (RFC 6116).
type ENUM struct {
	// Suffix, such as e164.arpa, is empty when ENUM is off.
	Suffix string
	// Servers is empty for those of DNS.
	Servers []netip.AddrPort
}

const dnsPort = 53

func parseDNSServer(text string) (netip.AddrPort, error) {
	server, ok := parseSocket(text, dnsPort)
	if !ok || server.Port() == 0 || server.Addr().IsUnspecified() {
		return server, errors.New("an IP address with an optional port, such as 192.0.2.53")
	}
	return server, nil
}

func parseSuffix(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	return typed.Domain(strings.Trim(text, "."))
}
