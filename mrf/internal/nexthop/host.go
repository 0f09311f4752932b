package nexthop

import (
	"context"
	"net/netip"
	"slices"

	"github.com/miekg/dns"
)

// AddressesOf returns a host's addresses of one family. It has none and no error if DNS says so.
func (r *Resolver) AddressesOf(ctx context.Context, host string, ipv6 bool) ([]netip.Addr, error) {
	kind := dns.TypeA
	if ipv6 {
		kind = dns.TypeAAAA
	}
	var addrs []netip.Addr
	err := r.addresses(ctx, host, []uint16{kind}, func(_ int, found []netip.Addr) { addrs = slices.Clone(found) })
	return slices.DeleteFunc(addrs, func(addr netip.Addr) bool { return !addr.IsValid() || addr.Is6() != ipv6 }), err
}
