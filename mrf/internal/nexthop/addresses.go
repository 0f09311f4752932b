package nexthop

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// target is a host whose addresses are servers.
type target struct {
	host string
	port uint16
}

// atTargets looks all the targets up at once. Each one's IPv4 addresses come before its IPv6 ones.
func (s *search) atTargets(ctx context.Context, protocol transport.Protocol, targets []target, report func([]transport.Endpoint)) {
	var kinds []uint16
	if s.reaches(protocol, true) {
		kinds = append(kinds, dns.TypeA)
	}
	if s.reaches(protocol, false) {
		kinds = append(kinds, dns.TypeAAAA)
	}
	ranks := newRanking(len(targets)*len(kinds), &s.down, report)
	s.together(len(targets), func(i int) {
		end := func(kind int, addrs []netip.Addr) {
			servers := s.serversAt(addrs, protocol, targets[i].port)
			if servers != nil {
				s.hasServer.Store(true)
			}
			ranks.end(i*len(kinds)+kind, servers)
		}
		s.keepFirst(&s.addressFailure, s.addresses(ctx, targets[i].host, kinds, end))
		for kind := range kinds {
			end(kind, nil)
		}
	})
}

func (r *Resolver) serversAt(addrs []netip.Addr, protocol transport.Protocol, port uint16) (servers []transport.Endpoint) {
	for _, addr := range addrs {
		if addr.IsValid() && r.reaches(protocol, addr.Is4()) && !addr.IsUnspecified() && !addr.IsMulticast() {
			servers = append(servers, transport.Endpoint{Protocol: protocol, Addr: netip.AddrPortFrom(addr, port)})
		}
	}
	return servers
}

func (r *Resolver) reaches(protocol transport.Protocol, ipv4 bool) bool {
	return slices.ContainsFunc(r.config.Listening, func(e transport.Endpoint) bool {
		return e.Protocol == protocol && e.Addr.Addr().Is4() == ipv4
	})
}

// addresses passes found those of each kind as they come, with that kind's index.
func (r *Resolver) addresses(ctx context.Context, host string, kinds []uint16, found func(kind int, addrs []netip.Addr)) error {
	if addr, numeric := (sipmsg.URI{Host: host}).Addr(); numeric {
		found(0, []netip.Addr{addr})
		return nil
	}
	if known := r.system.known(host); known != nil {
		r.tracef("hosts", "%s: %v", host, known)
		found(0, known)
		return nil
	}
	var failure error
	for _, name := range r.system.spellings(host) {
		var exists atomic.Bool
		errs := make([]error, len(kinds))
		r.together(len(kinds), func(i int) {
			var each []dns.RR
			if each, errs[i] = records[dns.RR](ctx, r, r.sip, name, kinds[i]); each != nil {
				exists.Store(true)
				found(i, addressesIn(each))
			}
		})
		if exists.Load() {
			return nil
		}
		if failure = cmp.Or(failure, cmp.Or(errs...)); errors.Is(failure, errSilence) {
			break
		}
	}
	return failure
}

func addressesIn(found []dns.RR) []netip.Addr {
	addrs := make([]netip.Addr, len(found))
	for i, record := range found {
		switch record := record.(type) {
		case *dns.A:
			addrs[i], _ = netip.AddrFromSlice(record.A.To4())
		case *dns.AAAA:
			addrs[i], _ = netip.AddrFromSlice(record.AAAA)
		}
		addrs[i] = addrs[i].Unmap()
	}
	return addrs
}
