package nexthop

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Locate returns the servers of a URI in the order in which to try them, and at least one.
// It waits for every look-up.
func (r *Resolver) Locate(ctx context.Context, uri sipmsg.URI) (servers []transport.Endpoint, err error) {
	err = r.Search(ctx, uri, func(more []transport.Endpoint) { servers = append(servers, more...) })
	return servers, err
}

// Search reports the servers of a URI as they become known, in the order in which to try them.
// It returns when no more can come, with an error if there was none. Calls to report come one at
// a time, from any goroutine, and must not block.
func (r *Resolver) Search(ctx context.Context, uri sipmsg.URI, report func([]transport.Endpoint)) error {
	if !uri.IsSIP() {
		return fmt.Errorf("a %s URI names no host", uri.Scheme)
	}
	protocol, named := transport.ProtocolOf(uri)
	services := slices.DeleteFunc(slices.Clone(sipServices), func(s sipService) bool {
		return named && s.protocol != protocol || !slices.ContainsFunc(r.config.Listening, func(e transport.Endpoint) bool { return e.Protocol == s.protocol })
	})
	if len(services) == 0 {
		return fmt.Errorf("there is no SIP listener for %s", protocol)
	}
	if _, numeric := uri.Addr(); !numeric && !isHostName(uri.Host) {
		return fmt.Errorf("%q is not a host name", uri.Host)
	}
	s := &search{Resolver: r, domain: uri.Host, report: report}
	// RFC 3263 sections 4.1 and 4.2.
	if _, numeric := uri.Addr(); numeric || uri.Port != 0 || r.system.known(uri.Host) != nil {
		protocol := services[0].protocol
		s.atTargets(ctx, protocol, []target{{uri.Host, cmp.Or(uri.Port, protocol.DefaultPort())}}, s.reportNew)
	} else {
		transportIsOpen := !named || uri.Scheme == "sips" && !uri.Params.Has("transport")
		s.bySRV(ctx, s.srvSets(ctx, services, transportIsOpen))
	}
	if len(s.reported) > 0 {
		return nil
	}
	return cmp.Or(s.addressFailure, s.serviceFailure, fmt.Errorf("%s has no address that a SIP listener can reach", uri.Host))
}

// search is what the look-ups for one URI share.
type search struct {
	*Resolver
	domain string
	report func([]transport.Endpoint)

	hasSRV, hasServer atomic.Bool

	mu       sync.Mutex
	reported []transport.Endpoint
	// A NAPTR or SRV query that fails counts as one with no records, since some DNS servers
	// know only addresses. Its error is the last to be blamed.
	addressFailure, serviceFailure error
}

func (s *search) reportNew(servers []transport.Endpoint) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known := len(s.reported)
	for _, server := range servers {
		if server.Protocol == transport.TLS { // not the SRV target (RFC 5922 section 4)
			server.Name = strings.ToLower(strings.Trim(s.domain, "[]."))
		}
		if !slices.Contains(s.reported, server) {
			s.reported = append(s.reported, server)
		}
	}
	if len(s.reported) > known {
		s.report(slices.Clone(s.reported[known:]))
	}
}

// keepFirst sets one of the search's failures.
func (s *search) keepFirst(failure *error, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*failure = cmp.Or(*failure, err)
}

// isHostName allows underscores, as SRV names and containers have them.
func isHostName(name string) bool {
	_, fits := dns.IsDomainName(name)
	return fits && name != "." && strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789-_.") == ""
}
