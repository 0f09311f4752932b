package nexthop

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/miekg/dns"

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

// srvSet is the name of the SRV records for one transport.
type srvSet struct {
	protocol transport.Protocol
	name     string
}

// srvSets returns at least one set, the best first.
func (s *search) srvSets(ctx context.Context, services []sipService, transportIsOpen bool) (sets []srvSet) {
	if transportIsOpen {
		sets = s.setsByNAPTR(ctx, services)
	}
	if sets == nil {
		for _, service := range services {
			sets = append(sets, srvSet{service.protocol, service.srv + s.domain})
		}
	}
	return sets
}

func (s *search) setsByNAPTR(ctx context.Context, services []sipService) []srvSet {
	var sets []srvSet
	found, err := records[*dns.NAPTR](ctx, s.Resolver, s.sip, s.domain, dns.TypeNAPTR)
	s.keepFirst(&s.serviceFailure, err)
	for _, record := range byOrder(found) {
		i := slices.IndexFunc(services, func(known sipService) bool { return strings.EqualFold(known.naptr, record.Service) })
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

// bySRV takes the first set that has servers, or else the domain's own addresses. It does not
// wait for a set that is late, whose servers may still follow.
func (s *search) bySRV(ctx context.Context, sets []srvSet) {
	bestEnded := make(chan struct{})
	var tryFrom func(i int)
	tryFrom = func(i int) {
		if s.hasServer.Load() {
			return
		}
		if i == len(sets) {
			<-bestEnded
			s.atDomain(ctx, sets[0].protocol) // NAPTR's choice holds even with no SRV records
			return
		}
		var err error
		try := func() {
			if i == 0 {
				defer close(bestEnded)
			}
			err = s.atSet(ctx, sets[i])
		}
		// A lost datagram must not turn TLS into clear text.
		leavesTLS := sets[i].protocol == transport.TLS && i+1 < len(sets) && sets[i+1].protocol != transport.TLS
		if !leavesTLS && s.config.Trace == nil {
			overlap(maxWaitForBetter, try, func() { tryFrom(i + 1) })
		} else if try(); leavesTLS && errors.Is(err, errSilence) {
			tryFrom(len(sets))
		} else {
			tryFrom(i + 1)
		}
	}
	tryFrom(0)
}

// atSet returns the error of its SRV query.
func (s *search) atSet(ctx context.Context, set srvSet) error {
	found, err := records[*dns.SRV](ctx, s.Resolver, s.sip, set.name, dns.TypeSRV)
	if len(found) == 0 {
		s.keepFirst(&s.serviceFailure, err)
		return err
	}
	s.hasSRV.Store(true)
	var targets []target
	// The target "." says that there is no such service.
	for _, record := range byWeight(slices.DeleteFunc(found, func(r *dns.SRV) bool { return !isHostName(r.Target) || r.Port == 0 })) {
		targets = append(targets, target{record.Target, record.Port})
	}
	s.atTargets(ctx, set.protocol, targets, s.reportNew)
	return nil
}

// atDomain is for a domain without SRV records, which may yet come late.
func (s *search) atDomain(ctx context.Context, protocol transport.Protocol) {
	if s.hasSRV.Load() {
		return
	}
	s.atTargets(ctx, protocol, []target{{s.domain, protocol.DefaultPort()}}, func(servers []transport.Endpoint) {
		if !s.hasSRV.Load() {
			s.reportNew(servers)
		}
	})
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
