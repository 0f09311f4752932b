package transport

import "net/netip"

// ICMPKind is an ICMP error that counts as a failure to send (RFC 3261 section 18.4).
type ICMPKind string

// The kinds, for IPv4 and IPv6 alike.
const (
	NetworkUnreachable  ICMPKind = "network unreachable"
	HostUnreachable     ICMPKind = "host unreachable"
	ProtocolUnreachable ICMPKind = "protocol unreachable"
	PortUnreachable     ICMPKind = "port unreachable"
	ParameterProblem    ICMPKind = "parameter problem"
)

// Error names no address, since it may reach a caller in a Warning.
func (k ICMPKind) Error() string { return "ICMP " + string(k) }

// ICMPError is what a read of a UDP socket returns for a datagram that did not arrive.
// Anybody can forge one.
type ICMPError struct {
	Kind ICMPKind
	// To is where the datagram was going, without a zone.
	To netip.AddrPort
	// Quote is the start of the datagram, and may be empty. The next read overwrites it.
	Quote []byte
}

func (e *ICMPError) Error() string { return e.Kind.Error() }

// OnICMPError has report hear of each one in its socket's read loop. Call it before Start.
// report must not block.
func (t *Transport) OnICMPError(report func(*ICMPError)) { t.reportICMP = report }
