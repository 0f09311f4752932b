package transport

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"unique"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Flow is a path between one of our listeners and a peer.
type Flow struct {
	listener *listener
	Remote   netip.AddrPort
	// name is the domain that a TLS peer must prove when we connect. Empty means its address.
	name string
	// received is the size of the message that came on the flow.
	received uint16
	// redialPort is where the peer listens, if Remote is the far end of a connection that it made.
	redialPort uint16
	// inbound marks a TLS connection that the peer made, and so proved no name on.
	inbound bool
	// optional marks TCP that stands in for UDP, and is not waited for long.
	optional bool
	// passive marks what is not worth a new connection.
	passive bool
	// behindNAT marks a peer that can be reached at Remote alone, whatever its messages say.
	behindNAT bool
}

// FlowTo picks the listener that can reach a peer.
func (t *Transport) FlowTo(peer Endpoint) (Flow, error) {
	var best *listener
	for _, l := range t.listeners {
		if l.Protocol != peer.Protocol || l.Addr.Addr().Is4() != peer.Addr.Addr().Is4() {
			continue
		}
		suits := l.Addr.Addr().IsUnspecified() || l.Addr.Addr().IsLoopback() == peer.Addr.Addr().IsLoopback()
		if suits {
			return l.flowTo(peer), nil
		}
		best = cmp.Or(best, l)
	}
	if best == nil {
		return Flow{}, fmt.Errorf("no SIP listener can reach %s over %s", peer.Addr, peer.Protocol)
	}
	return best.flowTo(peer), nil
}

func (l *listener) flowTo(peer Endpoint) Flow {
	flow := Flow{listener: l, Remote: peer.Addr, behindNAT: l.transport.isBehindNAT(peer.Addr.Addr())}
	if l.Protocol == TLS {
		flow.name = peer.Name
	}
	return flow
}

// redial is where a new connection to the peer would go.
func (f Flow) redial() netip.AddrPort {
	return netip.AddrPortFrom(f.Remote.Addr(), cmp.Or(f.redialPort, f.Remote.Port()))
}

// Handle shares one copy of the flow among those who keep it for long. It is not for Reply.
func (f Flow) Handle() unique.Handle[Flow] {
	f.received = 0
	return unique.Make(f)
}

// Peer is the far end.
func (f Flow) Peer() Endpoint { return Endpoint{Protocol: f.Protocol(), Addr: f.Remote, Name: f.name} }

// Protocol is the flow's transport.
func (f Flow) Protocol() Protocol { return f.listener.Protocol }

// Advertised is our address as the peer must be told it.
func (f Flow) Advertised() netip.AddrPort {
	if public := f.listener.transport.config.Advertise; public.BitLen() == f.listener.Addr.Addr().BitLen() {
		return netip.AddrPortFrom(public, f.listener.Addr.Port())
	}
	return f.Local()
}

// IsOurs reports whether an address leads to one of our listeners, as far as this flow shows.
func (f Flow) IsOurs(named netip.AddrPort) bool {
	t := f.listener.transport
	return slices.ContainsFunc(t.listeners, func(l *listener) bool {
		addr := l.Addr.Addr()
		if l.Addr.Port() != named.Port() || addr.BitLen() != named.Addr().BitLen() {
			return false
		}
		return named.Addr() == addr || named.Addr() == t.config.Advertise || addr.IsUnspecified() && named.Addr() == f.Local().Addr()
	})
}

// Local is the address of this host that the flow uses: never a wildcard.
func (f Flow) Local() netip.AddrPort {
	local := f.listener.Addr
	if local.Addr().IsUnspecified() {
		return netip.AddrPortFrom(f.listener.transport.sources.towards(f.Remote), local.Port())
	}
	return local
}

// Toward returns the flow for a later request to peer, if this flow's listener suits it.
// A connection that the peer opened to us is used again.
func (f Flow) Toward(peer Endpoint) (Flow, bool) {
	if peer.Protocol == TLS && f.Protocol() != TLS {
		return Flow{}, false
	}
	if f.Protocol().IsStream() && (peer.Addr == f.Remote || peer.Addr == f.redial()) {
		if f.Protocol() == TLS {
			f.name = cmp.Or(peer.Name, f.name)
		}
		return f, true
	}
	return f.listener.flowTo(peer), peer.Protocol == f.Protocol() && peer.Addr.Addr() == f.Remote.Addr()
}

// ResponseFlow marks the source in a request's top Via, and returns that Via and the path
// of the responses (RFC 3261 section 18.2.2, RFC 3581).
func (f Flow) ResponseFlow(req *sipmsg.Message) (Flow, sipmsg.Via, error) {
	via, err := req.MarkSource(f.Remote)
	if err != nil {
		return f, via, err
	}
	sentBy := netip.AddrPortFrom(f.Remote.Addr(), cmp.Or(via.Port, f.Protocol().DefaultPort()))
	f.behindNAT = f.listener.transport.isBehindNAT(f.Remote.Addr())
	switch {
	case f.behindNAT:
		f.passive = true // a new connection would reach the NAT itself, or another host behind it
	case f.Protocol().IsStream():
		f.redialPort = sentBy.Port()
		if f.inbound {
			f.name = strings.Clone(domainOf(sipmsg.URI{Host: via.Host})) // the flow outlives the request
		}
	case !via.Params.Has("rport"):
		f.Remote = sentBy
	}
	return f, via, nil
}

// Refuse answers a request that arrived on this flow and is too broken for a transaction.
func (f Flow) Refuse(req *sipmsg.Message, fault *sipmsg.Fault) {
	if req.Method == sipmsg.Ack || !req.Headers.Has("Via") {
		return
	}
	back, _, _ := f.ResponseFlow(req) // with a broken Via, the source is the best guess
	res := req.Response(fault.Status, req.StatelessTag())
	res.Headers = append(res.Headers, sipmsg.Warning(sipmsg.WarnMiscellaneous, fault.Text))
	back.Reply(res.Marshal())
}

// Reply sends a response that belongs to no transaction. An untrusted source, which may be
// forged, gets no more bytes than it sent, and no connection is opened to it.
func (f Flow) Reply(data []byte) {
	if f.isTrusted() {
		f.Send(data, nil)
	} else if len(data) <= int(f.received) {
		f.withoutDialling().Send(data, nil)
	}
}

func (f Flow) isTrusted() bool { return f.listener.transport.trusted(f.Remote.Addr()) }

func (f Flow) withoutDialling() Flow {
	f.passive = true
	return f
}

// Send writes a message without blocking. If it cannot be sent, failed, which may be nil,
// is called from any goroutine, perhaps before Send returns.
func (f Flow) Send(data []byte, failed func(error)) { f.SendRequest(data, nil, failed) }

// SendRequest is Send for a request that also fails if its connection ends while unanswered
// reports true. That is asked from any goroutine.
func (f Flow) SendRequest(data []byte, unanswered func() bool, failed func(error)) {
	if f.Protocol().IsStream() {
		f.listener.streams.send(letter{flow: f, data: data, failed: failed, unanswered: unanswered})
	} else if err := f.listener.packets.send(data, f.Remote); err != nil && failed != nil {
		failed(err)
	}
}

// sourceAddresses remembers which of the host's addresses the kernel uses for a peer.
type sourceAddresses struct {
	mu    sync.Mutex
	known map[netip.Addr]netip.Addr
}

func (s *sourceAddresses) towards(peer netip.AddrPort) netip.Addr {
	const maxKnown = 4096
	s.mu.Lock()
	defer s.mu.Unlock()
	if source, ok := s.known[peer.Addr()]; ok {
		return source
	}
	// Connecting a UDP socket consults the routing table and sends nothing.
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return netip.IPv4Unspecified()
	}
	defer probe.Close()
	if s.known == nil || len(s.known) >= maxKnown {
		s.known = map[netip.Addr]netip.Addr{}
	}
	s.known[peer.Addr()] = addrPort(probe.LocalAddr()).Addr().WithZone("")
	return s.known[peer.Addr()]
}

// ProtocolOf returns the transport that a URI asks for, and whether it names one at all
// (RFC 3263 section 4.1).
func ProtocolOf(uri sipmsg.URI) (protocol Protocol, named bool) {
	if uri.Scheme == "sips" {
		return TLS, true
	}
	if name := uri.Params.Get("transport"); name != "" {
		return Protocol(strings.ToUpper(name)), true
	}
	return UDP, false
}

// EndpointAt is the endpoint that a URI means once its host is known to be addr.
func EndpointAt(uri sipmsg.URI, addr netip.Addr) Endpoint {
	protocol, _ := ProtocolOf(uri)
	endpoint := Endpoint{Protocol: protocol, Addr: netip.AddrPortFrom(addr.Unmap(), cmp.Or(uri.Port, protocol.DefaultPort()))}
	if protocol == TLS {
		endpoint.Name = domainOf(uri)
	}
	return endpoint
}

// domainOf returns a URI's host, unless that is an address.
func domainOf(uri sipmsg.URI) string {
	if _, numeric := uri.Addr(); numeric {
		return ""
	}
	return uri.Host
}

// AsksForTLS reports whether a URI may be reached only over TLS.
func AsksForTLS(uri sipmsg.URI) bool {
	protocol, _ := ProtocolOf(uri)
	return protocol == TLS
}
