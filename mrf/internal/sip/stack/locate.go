package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// LookUpTimeout bounds one search for a next hop.
const LookUpTimeout = 8 * time.Second

// Locator reports the servers of a URI whose host is a name, best first, as they become known.
// It runs outside any loop, and returns when no more can come.
type Locator func(ctx context.Context, uri sipmsg.URI, urgent bool, report func([]transport.Endpoint)) error

// Search asks for the flows to a URI.
type Search struct {
	URI sipmsg.URI
	// Known, if set, is a flow whose listener is preferred.
	Known *transport.Flow
	// Urgent is for an emergency call.
	Urgent bool
	// Found gets one or more flows, each time that some become known. The best come first.
	Found func([]transport.Flow)
	// Ended comes last, with an error if no flow was found.
	Ended func(error)
}

// Locate runs the search's functions in the loop: at once if the host is an address that we can
// reach, and otherwise later.
func (s *Stack) Locate(ctx context.Context, lp *loop.Loop, search Search) {
	uri := search.URI
	if addr, numeric := uri.Addr(); numeric {
		flows, err := s.flowsTo(uri, []transport.Endpoint{transport.EndpointAt(uri, addr)}, search.Known)
		if err != nil {
			lp.Post(func() { search.Ended(err) })
			return
		}
		search.Found(flows)
		search.Ended(nil)
		return
	}
	locate := s.config.Locate
	if locate == nil {
		locate = lookUpAddresses
	}
	var anyFound bool
	var unusable error
	take := func(endpoints []transport.Endpoint) {
		var flows []transport.Flow
		if flows, unusable = s.flowsTo(uri, endpoints, search.Known); unusable == nil {
			anyFound = true
			search.Found(flows)
		}
	}
	lp.Await(func() error {
		ctx, cancel := context.WithTimeout(ctx, LookUpTimeout)
		defer cancel()
		return locate(ctx, uri, search.Urgent, func(endpoints []transport.Endpoint) { lp.Post(func() { take(endpoints) }) })
	}, func(err error) {
		if anyFound {
			search.Ended(nil)
		} else {
			search.Ended(cmp.Or(err, unusable, noAddress(uri)))
		}
	})
}

func noAddress(uri sipmsg.URI) error { return fmt.Errorf("%s has no address", uri.Host) }

func (s *Stack) flowsTo(uri sipmsg.URI, endpoints []transport.Endpoint, known *transport.Flow) ([]transport.Flow, error) {
	var flows []transport.Flow
	var failure error
	_, namesProtocol := transport.ProtocolOf(uri)
	for _, endpoint := range endpoints {
		if transport.AsksForTLS(uri) && endpoint.Protocol != transport.TLS {
			continue
		}
		if known != nil {
			if flow, suits := known.Toward(endpoint); suits {
				flows = append(flows, flow)
				continue
			}
		}
		flow, err := s.transport.FlowTo(endpoint)
		if err != nil && !namesProtocol && endpoint.Protocol == transport.UDP {
			endpoint.Protocol = transport.TCP // we may not listen on UDP at all
			flow, err = s.transport.FlowTo(endpoint)
		}
		if err != nil {
			failure = err
			continue
		}
		flows = append(flows, flow)
	}
	if flows == nil {
		return nil, cmp.Or(failure, noAddress(uri))
	}
	return flows, nil
}

func lookUpAddresses(ctx context.Context, uri sipmsg.URI, _ bool, report func([]transport.Endpoint)) error {
	if !uri.IsSIP() {
		return errors.New("a " + uri.Scheme + " URI names no host")
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", uri.Host)
	endpoints := make([]transport.Endpoint, len(addrs))
	for i, addr := range addrs {
		endpoints[i] = transport.EndpointAt(uri, addr)
	}
	report(endpoints)
	return err
}
