package transport

import (
	"encoding/binary"
	"net"
	"net/netip"
	"strconv"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// sockaddr holds a struct sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

const (
	portOffset  = 2
	ip4Offset   = 4
	ip6Offset   = 8
	scopeOffset = 24
)

func sockaddrOf(a netip.AddrPort, z *zones) (sa sockaddr) {
	binary.BigEndian.PutUint16(sa[portOffset:], a.Port())
	if ip := a.Addr().Unmap(); ip.Is4() {
		binary.NativeEndian.PutUint16(sa[:], unix.AF_INET)
		*(*[4]byte)(sa[ip4Offset:]) = ip.As4()
	} else {
		binary.NativeEndian.PutUint16(sa[:], unix.AF_INET6)
		*(*[16]byte)(sa[ip6Offset:]) = ip.As16()
		binary.NativeEndian.PutUint32(sa[scopeOffset:], uint32(z.index(ip.Zone())))
	}
	return sa
}

func (sa *sockaddr) addrPort(z *zones) netip.AddrPort {
	port := binary.BigEndian.Uint16(sa[portOffset:])
	if binary.NativeEndian.Uint16(sa[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(sa[ip4Offset:])), port)
	}
	zone := z.name(int(binary.NativeEndian.Uint32(sa[scopeOffset:])))
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(sa[ip6Offset:])).Unmap().WithZone(zone), port)
}

// zones names the interfaces of link-local addresses as package net does, and remembers the last.
type zones struct{ last atomic.Pointer[net.Interface] }

func (z *zones) name(index int) string {
	if index == 0 {
		return ""
	}
	if last := z.last.Load(); last != nil && last.Index == index {
		return last.Name
	}
	found, err := net.InterfaceByIndex(index)
	if err != nil {
		return strconv.Itoa(index)
	}
	z.last.Store(found)
	return found.Name
}

func (z *zones) index(name string) int {
	if name == "" {
		return 0
	}
	if last := z.last.Load(); last != nil && last.Name == name {
		return last.Index
	}
	found, err := net.InterfaceByName(name)
	if err != nil {
		index, _ := strconv.Atoi(name) // 0 is no zone
		return index
	}
	z.last.Store(found)
	return found.Index
}
