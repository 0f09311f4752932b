package transport

import (
	"net/netip"
	"slices"
)

// Networks are a set of peers, by their addresses.
type Networks []netip.Prefix

// Contain ignores an address's zone.
func (n Networks) Contain(addr netip.Addr) bool {
	addr = addr.WithZone("")
	return slices.ContainsFunc(n, func(network netip.Prefix) bool { return network.Contains(addr) })
}
