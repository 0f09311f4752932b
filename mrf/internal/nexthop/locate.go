package nexthop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// maxTargets bounds the SRV targets, and the NAPTR records, that one look-up follows.
const maxTargets = 16

// sipService is a transport as DNS names it (RFC 3263 section 4.1).
type sipService struct {
	protocol   transport.Protocol
	naptr, srv string
}

// sipServices are in our order of preference.
var sipServices = []sipService{
	{transport.UDP, "SIP+D2U", "_sip._udp."},
	{transport.TCP, "SIP+D2T", "_sip._tcp."},
	{transport.TLS, "SIPS+D2T", "_sips._tcp."},
}

// Locate returns the servers of a URI in the order in which to try them, and at least one.
func (r *Resolver) Locate(ctx context.Context, uri sipmsg.URI) ([]transport.Endpoint, error) {
	if !uri.IsSIP() {
		return nil, fmt.Errorf("a %s URI names no host", uri.Scheme)
	}
	protocol, named := transport.ProtocolOf(uri)
	services := slices.DeleteFunc(slices.Clone(sipServices), func(s sipService) bool {
		return named && s.protocol != protocol || !slices.ContainsFunc(r.config.Listening, func(e transport.Endpoint) bool { return e.Protocol == s.protocol })
	})
	if len(services) == 0 {
		return nil, fmt.Errorf("there is no SIP listener for %s", protocol)
	}
	if _, numeric := uri.Addr(); !numeric && !isHostName(uri.Host) {
		return nil, fmt.Errorf("%q is not a host name", uri.Host)
	}
	servers, err := r.servers(ctx, uri, services, named)
	if len(servers) == 0 {
		return nil, cmp.Or(err, fmt.Errorf("%s has no address that a SIP listener can reach", uri.Host))
	}
	for i := range servers {
		if servers[i].Protocol == transport.TLS { // not the SRV target (RFC 5922 section 4)
			servers[i].Name = strings.ToLower(strings.Trim(uri.Host, "[]."))
		}
	}
	return r.down.putLast(servers), nil
}

// servers follows RFC 3263 sections 4.1 and 4.2. A NAPTR or SRV query that fails counts as one
// with no records, since some DNS servers know only addresses.
func (r *Resolver) servers(ctx context.Context, uri sipmsg.URI, services []sipService, named bool) ([]transport.Endpoint, error) {
	protocol := services[0].protocol
	if _, numeric := uri.Addr(); !numeric && uri.Port == 0 && r.system.known(uri.Host) == nil {
		var sets []srvSet
		if !named || uri.Scheme == "sips" && !uri.Params.Has("transport") {
			sets = r.setsByNAPTR(ctx, uri.Host, services)
		}
		if sets == nil {
			for _, service := range services {
				sets = append(sets, srvSet{service.protocol, service.srv + uri.Host})
			}
		}
		if servers, exist, err := r.serversBySRV(ctx, sets); exist {
			return servers, err
		}
		protocol = sets[0].protocol // NAPTR's choice holds even with no SRV records
	}
	return r.serversAt(ctx, uri.Host, protocol, cmp.Or(uri.Port, protocol.DefaultPort()))
}

// srvSet is the name of the SRV records for one transport.
type srvSet struct {
	protocol transport.Protocol
	name     string
}

func (r *Resolver) setsByNAPTR(ctx context.Context, domain string, services []sipService) []srvSet {
	var sets []srvSet
	found, _ := records[*dns.NAPTR](ctx, r, r.sip, domain, dns.TypeNAPTR)
	for _, record := range byOrder(found) {
		i := slices.IndexFunc(services, func(s sipService) bool { return strings.EqualFold(s.naptr, record.Service) })
		if i >= 0 && strings.EqualFold(record.Flags, "s") && record.Regexp == "" && isHostName(record.Replacement) && len(sets) < maxTargets {
			sets = append(sets, srvSet{services[i].protocol, record.Replacement})
		}
	}
	return sets
}

func byOrder(found []*dns.NAPTR) []*dns.NAPTR {
	slices.SortStableFunc(found, func(a, b *dns.NAPTR) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Preference, b.Preference))
	})
	return found
}

// serversBySRV returns the servers of the first set that has any, and whether there were records.
func (r *Resolver) serversBySRV(ctx context.Context, sets []srvSet) (servers []transport.Endpoint, exist bool, failure error) {
	for _, set := range sets {
		found, err := records[*dns.SRV](ctx, r, r.sip, set.name, dns.TypeSRV)
		if errors.Is(err, errSilence) {
			break // another wait would leave no time for the addresses
		}
		exist = exist || len(found) > 0
		// The target "." says that there is no such service.
		targets := byWeight(slices.DeleteFunc(found, func(s *dns.SRV) bool { return !isHostName(s.Target) || s.Port == 0 }))
		each, errs := make([][]transport.Endpoint, len(targets)), make([]error, len(targets))
		r.together(len(targets), func(i int) {
			each[i], errs[i] = r.serversAt(ctx, targets[i].Target, set.protocol, targets[i].Port)
		})
		for _, server := range slices.Concat(each...) {
			if !slices.Contains(servers, server) {
				servers = append(servers, server)
			}
		}
		if servers != nil {
			return servers, true, nil
		}
		failure = cmp.Or(failure, cmp.Or(errs...))
	}
	return nil, exist, failure
}

// byWeight orders by priority, and within one draws lots by weight (RFC 2782).
func byWeight(left []*dns.SRV) []*dns.SRV {
	// Weight 0 is drawn very rarely beside others, and evenly among its like.
	const scale = 100
	lots := func(s *dns.SRV) int { return max(int(s.Weight)*scale, 1) }
	slices.SortStableFunc(left, func(a, b *dns.SRV) int { return cmp.Compare(a.Priority, b.Priority) })
	var ordered []*dns.SRV
	for len(left) > 0 && len(ordered) < maxTargets {
		drawn, total := 0, 0
		for i := 0; i < len(left) && left[i].Priority == left[0].Priority; i++ {
			if total += lots(left[i]); rand.IntN(total) < lots(left[i]) {
				drawn = i
			}
		}
		ordered = append(ordered, left[drawn])
		left = slices.Delete(left, drawn, drawn+1)
	}
	return ordered
}

func (r *Resolver) serversAt(ctx context.Context, host string, protocol transport.Protocol, port uint16) ([]transport.Endpoint, error) {
	addrs, err := r.addresses(ctx, host, protocol)
	var servers []transport.Endpoint
	for _, addr := range addrs {
		if addr.IsValid() && r.reaches(protocol, addr.Is4()) && !addr.IsUnspecified() && !addr.IsMulticast() {
			servers = append(servers, transport.Endpoint{Protocol: protocol, Addr: netip.AddrPortFrom(addr, port)})
		}
	}
	return servers, err
}

func (r *Resolver) reaches(protocol transport.Protocol, ipv4 bool) bool {
	return slices.ContainsFunc(r.config.Listening, func(e transport.Endpoint) bool {
		return e.Protocol == protocol && e.Addr.Addr().Is4() == ipv4
	})
}

// addresses asks only for the families in which we have the protocol, and puts IPv4 first.
func (r *Resolver) addresses(ctx context.Context, host string, protocol transport.Protocol) ([]netip.Addr, error) {
	if addr, numeric := (sipmsg.URI{Host: host}).Addr(); numeric {
		return []netip.Addr{addr}, nil
	}
	if known := r.system.known(host); known != nil {
		r.tracef("hosts", "%s: %v", host, known)
		return known, nil
	}
	var kinds []uint16
	if r.reaches(protocol, true) {
		kinds = append(kinds, dns.TypeA)
	}
	if r.reaches(protocol, false) {
		kinds = append(kinds, dns.TypeAAAA)
	}
	var failure error
	for _, name := range r.system.spellings(host) {
		found, errs := make([][]dns.RR, len(kinds)), make([]error, len(kinds))
		r.together(len(kinds), func(i int) { found[i], errs[i] = records[dns.RR](ctx, r, r.sip, name, kinds[i]) })
		if all := slices.Concat(found...); len(all) > 0 {
			return addressesIn(all), nil
		}
		if failure = cmp.Or(failure, cmp.Or(errs...)); errors.Is(failure, errSilence) {
			break
		}
	}
	return nil, failure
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

// isHostName allows underscores, as SRV names and containers have them.
func isHostName(name string) bool {
	_, fits := dns.IsDomainName(name)
	return fits && name != "." && strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789-_.") == ""
}
