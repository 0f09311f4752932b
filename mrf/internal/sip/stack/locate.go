package stack

import (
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

// Locate finds the flows to a URI, best first, and prefers a known flow's listener.
// found runs at once if the host is an address that we can reach, and otherwise later.
func (s *Stack) Locate(ctx context.Context, lp *loop.Loop, uri sipmsg.URI, known *transport.Flow, found func([]transport.Flow, error)) {
	if addr, numeric := uri.Addr(); numeric {
		flows, err := s.flowsTo(uri, []transport.Endpoint{transport.EndpointAt(uri, addr)}, known)
		if err != nil {
			lp.Post(func() { found(nil, err) })
			return
		}
		found(flows, nil)
		return
	}
	lookUp := s.config.Locate
	if lookUp == nil {
		lookUp = lookUpAddresses
	}
	var endpoints []transport.Endpoint
	lp.Await(func() (err error) {
		ctx, cancel := context.WithTimeout(ctx, LookUpTimeout)
		defer cancel()
		endpoints, err = lookUp(ctx, uri)
		return err
	}, func(err error) {
		if err != nil {
			found(nil, err)
			return
		}
		found(s.flowsTo(uri, endpoints, known))
	})
}

func (s *Stack) flowsTo(uri sipmsg.URI, endpoints []transport.Endpoint, known *transport.Flow) ([]transport.Flow, error) {
	var flows []transport.Flow
	failure := fmt.Errorf("%s has no address", uri.Host)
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
		return nil, failure
	}
	return flows, nil
}

func lookUpAddresses(ctx context.Context, uri sipmsg.URI) ([]transport.Endpoint, error) {
	if !uri.IsSIP() {
		return nil, errors.New("a " + uri.Scheme + " URI names no host")
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", uri.Host)
	endpoints := make([]transport.Endpoint, len(addrs))
	for i, addr := range addrs {
		endpoints[i] = transport.EndpointAt(uri, addr)
	}
	return endpoints, err
}
