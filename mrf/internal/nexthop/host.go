package nexthop

import (
	"cmp"
	"context"
	"errors"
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
	addrs, failure := slices.Clone(r.system.known(host)), error(nil)
	for _, name := range r.system.spellings(host) {
		if len(addrs) > 0 || errors.Is(failure, errSilence) {
			break
		}
		found, err := records[dns.RR](ctx, r, r.sip, name, kind)
		addrs, failure = addressesIn(found), cmp.Or(failure, err)
	}
	if addrs = slices.DeleteFunc(addrs, func(addr netip.Addr) bool { return !addr.IsValid() || addr.Is6() != ipv6 }); len(addrs) > 0 {
		return addrs, nil
	}
	return nil, failure
}
