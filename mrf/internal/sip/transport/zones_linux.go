package transport

import (
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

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

func (z *zones) sockaddr(a netip.AddrPort) sockaddr.Inet {
	sa := sockaddr.Of(netip.AddrPortFrom(a.Addr().Unmap(), a.Port()))
	sa.SetScope(z.index(a.Addr().Zone()))
	return sa
}

func (z *zones) addrPort(sa *sockaddr.Inet) netip.AddrPort {
	a := sa.AddrPort()
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(z.name(sa.Scope())), a.Port())
}
