package config

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// Transport is a protocol that carries SIP.
type Transport string

// The transports.
const (
	UDP Transport = "udp"
	TCP Transport = "tcp"
	TLS Transport = "tls"
)

// Listener is a socket that takes SIP. Port 0 means any free port, and an
// unspecified address means every interface.
type Listener struct {
	Transport Transport
	Address   netip.AddrPort
}

// String returns the form that sip.listen takes, such as udp://127.0.0.1:5060.
func (l Listener) String() string {
	return string(l.Transport) + "://" + l.Address.String()
}

// PortRange is the ports from First to Last, inclusive.
type PortRange struct {
	First, Last uint16
}

// String returns the form that rtp.ports takes, such as 20000-39999.
func (r PortRange) String() string {
	return fmt.Sprintf("%d-%d", r.First, r.Last)
}

func parseListener(text string) (Listener, error) {
	scheme, rest, found := strings.Cut(text, "://")
	transport := Transport(strings.ToLower(scheme))
	if !found || (transport != UDP && transport != TCP && transport != TLS) {
		return Listener{}, errors.New("udp://, tcp:// or tls:// and an address, such as udp://127.0.0.1:5060")
	}
	port := uint16(defaultSIPPort)
	if transport == TLS {
		port = defaultTLSPort
	}
	address, ok := parseSocket(rest, port)
	if !ok {
		return Listener{}, fmt.Errorf("an IP address of this machine and a port up to 65535, such as %[1]s://127.0.0.1:5060 or %[1]s://[::1]:5060", transport)
	}
	return Listener{Transport: transport, Address: address}, nil
}

func parseHTTPListen(text string) (netip.AddrPort, error) {
	if strings.EqualFold(text, "off") {
		return netip.AddrPort{}, nil
	}
	address, ok := parseSocket(strings.TrimPrefix(text, "http://"), defaultHTTPPort)
	if !ok {
		return address, errors.New("an IP address of this machine and a port up to 65535, such as 127.0.0.1:8080 or 0.0.0.0:8080, or off")
	}
	return address, nil
}

// parseSocket reads a host and an optional port. It refuses a port alone:
// listening on every interface has to be asked for by name.
func parseSocket(text string, defaultPort uint16) (netip.AddrPort, bool) {
	if host, ok := parseHost(text); ok {
		return netip.AddrPortFrom(host, defaultPort), true
	}
	hostText, portText := text, ""
	if colon := strings.LastIndexByte(text, ':'); colon >= 0 {
		hostText, portText = text[:colon], text[colon+1:]
	}
	host, ok := parseHost(hostText)
	port, err := strconv.ParseUint(portText, 10, 16)
	if !ok || err != nil || (host.Is6() && !strings.HasPrefix(hostText, "[")) {
		return netip.AddrPort{}, false
	}
	return netip.AddrPortFrom(host, uint16(port)), true
}

// parseHost reads localhost, or an IP address that is not multicast.
func parseHost(text string) (netip.Addr, bool) {
	if strings.EqualFold(text, "localhost") {
		text = "127.0.0.1"
	}
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	host, err := netip.ParseAddr(text)
	return host.Unmap(), err == nil && !host.IsMulticast()
}

func parseMediaAddress(text string) (netip.Addr, error) {
	if strings.EqualFold(text, "auto") {
		return netip.Addr{}, nil
	}
	host, ok := parseHost(text)
	if !ok || host.IsUnspecified() || host.Zone() != "" {
		return netip.Addr{}, errors.New("one IP address that callers can reach, such as 192.0.2.10, or auto")
	}
	return host, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if host, ok := parseHost(text); ok && host.Zone() == "" {
		network, err = host.Prefix(host.BitLen())
	}
	if err != nil {
		return network, errors.New("an IP address or a network, such as 192.0.2.10 or 192.0.2.0/24")
	}
	// Peers are compared unmapped, so a mapped network would match nobody.
	if network.Addr().Is4In6() && network.Bits() >= 96 {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-96)
	}
	// Guessing wrong between a host and its network would trust strangers.
	switch {
	case network.Addr().IsUnspecified() && network.IsSingleIP():
		return network, fmt.Errorf("the address of a caller, or %s/0 to trust everyone", network.Addr())
	case network != network.Masked():
		return network, fmt.Errorf("%s for the whole network or %s for the one host", network.Masked(), network.Addr())
	}
	return network, nil
}

func parsePortRange(text string) (PortRange, error) {
	firstText, lastText, _ := strings.Cut(text, "-")
	first, firstErr := strconv.ParseUint(strings.TrimSpace(firstText), 10, 16)
	last, lastErr := strconv.ParseUint(strings.TrimSpace(lastText), 10, 16)
	if firstErr != nil || lastErr != nil || first == 0 || first > last {
		return PortRange{}, errors.New("a rising range of ports within 1-65535, such as 20000-39999")
	}
	if first+first%2 >= last {
		return PortRange{}, errors.New("a range that holds an even port for RTP and the next for RTCP")
	}
	return PortRange{First: uint16(first), Last: uint16(last)}, nil
}
