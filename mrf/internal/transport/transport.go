// Package transport carries SIP messages over UDP and TCP (RFC 3261 section 18), on sipgo's
// transport layer. It adds what that layer lacks: a response to malformed requests, bounds
// on every table, and sends that never block.
package transport

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
)

// Protocol is a transport as the Via header names it.
type Protocol string

// The supported transports.
const (
	UDP Protocol = "UDP"
	TCP Protocol = "TCP"
	TLS Protocol = "TLS"
)

// DefaultPort is the port of a URI or Via that names none.
func (p Protocol) DefaultPort() uint16 {
	if p == TLS {
		return 5061
	}
	return 5060
}

// IsStream tells the connection-oriented transports from UDP.
func (p Protocol) IsStream() bool { return p != UDP }

// Endpoint is where someone listens for SIP.
type Endpoint struct {
	Protocol Protocol
	Addr     netip.AddrPort
	// Name is the domain that a TLS peer's certificate must show. Empty means its IP address.
	Name string
}

// Config describes the sockets to open.
type Config struct {
	Listen []Endpoint
	Log    *slog.Logger
	// ListenPacket replaces the operating system's UDP, for tests in fake time.
	ListenPacket func(netip.AddrPort) (net.PacketConn, error)
}

// Receiver gets each message in wire order, in its socket's read loop. It must not block.
type Receiver func(*sipmsg.Message, Flow)

// Transport is a set of listeners and the connections made to and from them.
type Transport struct {
	config    Config
	trusted   func(netip.Addr) bool
	listeners []*listener
	sources   sourceAddresses
	refusals  refusals
	running   sync.WaitGroup
}

// listener has a sipgo layer to itself, because sipgo does not say where a message arrived.
type listener struct {
	Endpoint
	transport *Transport
	layer     *sip.TransportLayer
	packets   net.PacketConn // UDP
	streams   *streams       // TCP
}

// silent discards sipgo's own log, which quotes whole messages without limit.
var silent = slog.New(slog.DiscardHandler)

func init() {
	sip.SetDefaultLogger(silent)
	sip.TransportBufferReadSize = math.MaxUint16
}

// Listen binds every socket. Nothing is read until Start.
func Listen(config Config) (*Transport, error) {
	t := &Transport{config: config}
	for _, endpoint := range config.Listen {
		l := &listener{Endpoint: endpoint, transport: t}
		l.layer = sip.NewTransportLayer(net.DefaultResolver, sipmsg.Parser, nil,
			sip.WithTransportLayerTransports(sip.TransportsConfig{TCP: streamSettings()}))
		bind := l.bindPackets
		if endpoint.Protocol.IsStream() {
			bind = l.bindStreams
		}
		if err := bind(); err != nil {
			t.Close()
			return nil, fmt.Errorf("SIP over %s on %s: %w", endpoint.Protocol, endpoint.Addr, err)
		}
		t.listeners = append(t.listeners, l)
	}
	return t, nil
}

// Start delivers messages to receive until Close. Trusted peers are told about their
// malformed requests, and may hold many connections.
func (t *Transport) Start(receive Receiver, trusted func(netip.Addr) bool) {
	t.trusted = trusted
	for _, l := range t.listeners {
		l.layer.OnMessage(func(parsed sip.Message) {
			if source, err := netip.ParseAddrPort(parsed.Source()); err == nil {
				l.deliver(receive, sipmsg.Convert(parsed), source)
			}
		})
		if l.Protocol.IsStream() {
			t.running.Go(l.streams.serve)
		} else {
			t.running.Go(l.servePackets)
		}
	}
}

func (l *listener) deliver(receive Receiver, msg *sipmsg.Message, source netip.AddrPort) {
	defer func() {
		if cause := recover(); cause != nil {
			l.transport.config.Log.Error("message dropped after a panic", "source", source, "panic", cause)
		}
	}()
	receive(msg, Flow{listener: l, Remote: source})
}

// refuse answers a request that failed screening, if a response can be addressed.
func (l *listener) refuse(data []byte, source netip.AddrPort, cause error) {
	fault, isFault := errors.AsType[*sipmsg.Fault](cause)
	if !isFault || !l.transport.trusted(source.Addr()) {
		return
	}
	l.transport.config.Log.Debug("malformed SIP message", "source", source, "fault", fault.Text)
	if req := sipmsg.Salvage(data); req != nil {
		Flow{listener: l, Remote: source}.Refuse(req, fault)
	}
}

// Endpoints returns the listeners as they were bound.
func (t *Transport) Endpoints() []Endpoint {
	endpoints := make([]Endpoint, len(t.listeners))
	for i, l := range t.listeners {
		endpoints[i] = l.Endpoint
	}
	return endpoints
}

// Close closes every socket and waits for the listeners' loops.
func (t *Transport) Close() {
	for _, l := range t.listeners {
		if l.Protocol.IsStream() {
			l.streams.close()
		} else {
			l.packets.Close()
		}
	}
	t.running.Wait()
	for _, l := range t.listeners {
		l.layer.Close()
	}
}

// network names one address family, so that 0.0.0.0 and [::] can be bound side by side.
func network(base string, addr netip.Addr) string {
	if addr.Is4() {
		return base + "4"
	}
	return base + "6"
}

func addrPort(addr net.Addr) netip.AddrPort {
	var found netip.AddrPort
	switch addr := addr.(type) {
	case *net.UDPAddr:
		found = addr.AddrPort()
	case *net.TCPAddr:
		found = addr.AddrPort()
	}
	return netip.AddrPortFrom(found.Addr().Unmap(), found.Port())
}
