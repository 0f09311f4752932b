package ua

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// path is where a dialog's requests go (RFC 3261 section 12.2.1.1).
type path struct {
	established transport.Flow
	nat         *binding // nil unless the peer is behind a NAT
	routes      []string
	contact     string // the last that was a SIP URI; parsed when needed, as that takes five times the memory
	sips        bool   // our Contact is a SIPS URI

	located *locatedHop      // the last next hop that was found
	waiting []waitingRequest // in order, while one is looked up
}

type locatedHop struct {
	uri  sipmsg.URI
	flow transport.Flow
}

type waitingRequest struct {
	nextHop sipmsg.URI
	send    func(transport.Flow, error)
}

// target is the sender itself, for a peer that has given no Contact.
func (p *path) target() sipmsg.URI {
	if p.contact == "" {
		return farEndOf(p.established)
	}
	contact, _ := sipmsg.ParseAddress(p.contact) // checked by learn
	return contact.URI
}

func farEndOf(flow transport.Flow) sipmsg.URI {
	uri, _ := sipmsg.ParseURI(uriOf(flow.Remote.String(), flow.Protocol())) // an address always parses
	return uri
}

func uriOf(hostPort string, protocol transport.Protocol) string {
	if protocol == transport.UDP {
		return "sip:" + hostPort
	}
	return "sip:" + hostPort + ";transport=" + strings.ToLower(string(protocol))
}

func contactHeader(flow transport.Flow, sips bool) sipmsg.Header {
	ours := "mrf@" + flow.Advertised().String()
	if sips && flow.Protocol() == transport.TLS {
		return sipmsg.Header{Name: "Contact", Value: "<sips:" + ours + ">"}
	}
	return sipmsg.Header{Name: "Contact", Value: "<" + uriOf(ours, flow.Protocol()) + ">"}
}

func (d *Dialog) contactHeader() sipmsg.Header { return contactHeader(d.Flow(), d.path.sips) }

// asRequestURI drops what a Request-URI may not have (RFC 3261 section 12.2.1.1).
func asRequestURI(uri sipmsg.URI) string {
	if uri.IsSIP() {
		uri.Headers, uri.Params = "", uri.Params.Without("method")
	}
	return uri.String()
}

// address returns a request's URI and Route headers, and the URI of its next hop.
func address(target sipmsg.URI, routes []string) (uri string, headers sipmsg.Headers, nextHop sipmsg.URI) {
	uri, nextHop = asRequestURI(target), target
	if len(routes) > 0 {
		if first, err := sipmsg.ParseAddress(routes[0]); err == nil {
			nextHop = first.URI
			if !first.URI.Params.Has("lr") { // a strict router
				uri, routes = asRequestURI(first.URI), append(slices.Clone(routes[1:]), "<"+uri+">")
			}
		}
	}
	for _, route := range routes {
		headers.Add("Route", route)
	}
	return uri, headers, securedFor(target, nextHop)
}

// mayComeFrom reports whether an address that is not trusted is the dialog's own peer: the one
// with which it began, or its next hop. What a peer behind a NAT calls itself is no address of its own out here.
func (d *Dialog) mayComeFrom(source netip.Addr) bool {
	p := &d.path
	began := p.established.Remote.Addr()
	if p.nat != nil || source == began {
		return source == began
	}
	_, _, nextHop := address(p.target(), p.routes)
	if addr, numeric := nextHop.Addr(); numeric {
		return source.WithZone("") == addr
	}
	// A name may stand for any number of hosts, unless it is that of a trusted proxy.
	return len(p.routes) == 0 || !d.leg.agent.stack.Trusts(began) || p.located != nil && source == p.located.flow.Remote.Addr()
}

// withFlow runs send once the next hop is known, keeping the order of the dialog's requests.
// send gets an error only in a later event.
func (d *Dialog) withFlow(nextHop sipmsg.URI, send func(transport.Flow, error)) {
	p := &d.path
	if p.nat != nil {
		d.throughNAT(nextHop, send)
		return
	}
	if p.established.Protocol() == transport.TLS && !transport.AsksForTLS(nextHop) {
		p.located = &locatedHop{nextHop, p.established} // a dialog never leaves TLS for clear text
	}
	if p.located != nil && p.located.uri == nextHop && p.waiting == nil {
		send(p.located.flow, nil)
		return
	}
	if p.waiting = append(p.waiting, waitingRequest{nextHop, send}); len(p.waiting) > 1 {
		return
	}
	d.locate(nextHop)
}

// hopSearch is the look-up for a dialog's waiting requests.
type hopSearch struct {
	dialog *Dialog
	hop    sipmsg.URI
	state  hopSearchState
	timer  *loop.Timer // until the stand-in is taken
}

type hopSearchState uint8

const (
	requestsWait hopSearchState = iota
	standInTaken
	settled
)

// locate takes the first flow that is found. An emergency call does not depend on DNS: after T1
// its requests go the way by which the dialog began, until a flow is found.
func (d *Dialog) locate(hop sipmsg.URI) {
	s, urgent := &hopSearch{dialog: d, hop: hop}, d.leg.handling == Emergency
	if urgent && (d.Flow().Protocol() == transport.TLS || !transport.AsksForTLS(hop)) {
		s.timer = d.leg.loop.After(t1, s.takeStandIn)
	}
	core := d.leg.agent.stack
	core.Locate(core.Lifetime(), d.leg.loop, stack.Search{URI: hop, Known: &d.path.established, Urgent: urgent, Found: s.found, Ended: s.ended})
}

func (s *hopSearch) found(flows []transport.Flow) {
	state, p := s.state, &s.dialog.path
	s.state = settled
	switch {
	case state == requestsWait:
		s.release(flows[0], nil)
	case state == standInTaken && p.located.uri == s.hop:
		p.located.flow = flows[0]
	}
}

func (s *hopSearch) ended(err error) {
	switch {
	case s.state != requestsWait:
	case s.timer != nil:
		s.takeStandIn()
	default:
		s.release(transport.Flow{}, err)
	}
}

func (s *hopSearch) takeStandIn() {
	s.state = standInTaken
	s.release(s.dialog.Flow(), nil)
}

func (s *hopSearch) release(flow transport.Flow, err error) {
	s.timer.Stop()
	p := &s.dialog.path
	if err == nil {
		p.located = &locatedHop{s.hop, flow}
	}
	waiting := p.waiting
	p.waiting = nil
	for _, req := range waiting {
		if req.nextHop == s.hop {
			req.send(flow, err)
		} else { // the target or the route changed during the look-up
			s.dialog.withFlow(req.nextHop, req.send)
		}
	}
}
