package sockaddr

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Inet holds a struct sockaddr_in or sockaddr_in6.
type Inet [unix.SizeofSockaddrInet6]byte

const (
	portOffset  = 2
	ip4Offset   = 4
	ip6Offset   = 8
	scopeOffset = 24
)

// Of leaves out any zone.
func Of(a netip.AddrPort) (sa Inet) {
	binary.BigEndian.PutUint16(sa[portOffset:], a.Port())
	if ip := a.Addr(); ip.Is4() {
		binary.NativeEndian.PutUint16(sa[:], unix.AF_INET)
		*(*[4]byte)(sa[ip4Offset:]) = ip.As4()
	} else {
		binary.NativeEndian.PutUint16(sa[:], unix.AF_INET6)
		*(*[16]byte)(sa[ip6Offset:]) = ip.As16()
	}
	return sa
}

func (sa *Inet) is4() bool { return binary.NativeEndian.Uint16(sa[:]) == unix.AF_INET }

// AddrPort has no zone.
func (sa *Inet) AddrPort() netip.AddrPort {
	port := binary.BigEndian.Uint16(sa[portOffset:])
	if sa.is4() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(sa[ip4Offset:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(sa[ip6Offset:])), port)
}

// Scope is the index of a link-local address's interface, or else zero.
func (sa *Inet) Scope() int {
	if sa.is4() {
		return 0
	}
	return int(binary.NativeEndian.Uint32(sa[scopeOffset:]))
}

func (sa *Inet) SetScope(index int) { binary.NativeEndian.PutUint32(sa[scopeOffset:], uint32(index)) }
