package transport

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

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

// zoneLife is how long the host's interfaces are taken to stay the same, as in package net.
// An interface that is not among them has them listed again after zoneRetry.
const (
	zoneLife  = time.Minute
	zoneRetry = time.Second
)

// zones names the interfaces of link-local addresses as package net does.
type zones struct {
	mu         sync.Mutex
	interfaces []net.Interface
	listed     time.Time
}

func (z *zones) find(matches func(net.Interface) bool) (_ net.Interface, found bool) {
	z.mu.Lock()
	defer z.mu.Unlock()
	i := slices.IndexFunc(z.interfaces, matches)
	if age := time.Since(z.listed); age > zoneLife || i < 0 && age > zoneRetry {
		z.interfaces, _ = net.Interfaces() // zones then go by number
		z.listed, i = time.Now(), slices.IndexFunc(z.interfaces, matches)
	}
	if i < 0 {
		return net.Interface{}, false
	}
	return z.interfaces[i], true
}

func (z *zones) name(index int) string {
	if index == 0 {
		return ""
	}
	if link, found := z.find(func(link net.Interface) bool { return link.Index == index }); found {
		return link.Name
	}
	return strconv.Itoa(index)
}

func (z *zones) index(name string) int {
	if name == "" {
		return 0
	}
	if link, found := z.find(func(link net.Interface) bool { return link.Name == name }); found {
		return link.Index
	}
	index, _ := strconv.Atoi(name) // 0 is no zone
	return index
}
