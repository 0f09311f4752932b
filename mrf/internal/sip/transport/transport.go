// Package transport carries SIP messages over UDP, TCP and TLS (RFC 3261 section 18). Malformed
// requests get a response, every table is bounded, and sends never block.
package transport

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/mrf/internal/connlimit"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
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
	// Certificates are needed by a TLS listener.
	Certificates *certs.Store
	// Connections, if set, bounds those of all listeners together, accepted and dialled.
	Connections *connlimit.Share
	// Advertise, if set, is what peers are told in place of our address of its family.
	Advertise netip.Addr
	DSCP      uint8
	// ListenPacket replaces the operating system's UDP, for tests in fake time.
	ListenPacket func(netip.AddrPort) (net.PacketConn, error)
}

// Receiver gets each message in wire order, in its socket's read loop. It must not block.
type Receiver func(*sipmsg.Message, Flow)

// Transport is a set of listeners and the connections made to and from them.
type Transport struct {
	config      Config
	receive     Receiver
	shed        Shedder // may be nil
	reportICMP  func(*ICMPError)
	trusted     func(netip.Addr) bool
	behindNAT   func(netip.Addr) bool
	listeners   []*listener
	sources     sourceAddresses
	refusals    refusals
	running     sync.WaitGroup
	lastWarning atomic.Int64 // in Unix seconds
}

// listener is one socket.
type listener struct {
	Endpoint
	transport *Transport
	packets   packetSocket // UDP
	streams   *streams     // TCP and TLS
}

// Listen binds every socket. Nothing is read until Start.
func Listen(config Config) (*Transport, error) {
	t := &Transport{config: config, reportICMP: func(*ICMPError) {}}
	for _, endpoint := range config.Listen {
		l := &listener{Endpoint: endpoint, transport: t}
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
	t.receive, t.trusted = receive, trusted
	for _, l := range t.listeners {
		if l.Protocol.IsStream() {
			t.running.Go(l.streams.accept)
		} else {
			t.running.Go(l.servePackets)
		}
	}
}

// receive takes the bytes of one message, and does not keep them.
func (f Flow) receive(data []byte, backlog Backlog) {
	t := f.listener.transport
	defer func() {
		if cause := recover(); cause != nil {
			t.config.Log.Error("message dropped after a panic", "source", f.Remote, "panic", cause)
		}
	}()
	if t.shed != nil && t.shed(data, f, backlog) {
		return
	}
	msg, err := sipmsg.Parse(data)
	if err != nil {
		f.refuseMalformed(data, err)
		return
	}
	f.received = uint16(min(len(data), sipmsg.MaxSize))
	t.receive(msg, f)
}

// refuseMalformed answers a request that failed screening, if a response can be addressed.
func (f Flow) refuseMalformed(data []byte, cause error) {
	t := f.listener.transport
	fault, isFault := errors.AsType[*sipmsg.Fault](cause)
	if !isFault || !f.isTrusted() {
		return
	}
	t.config.Log.Debug("malformed SIP message", "source", f.Remote, "fault", fault.Text)
	if req := sipmsg.Salvage(data); req != nil {
		f.Refuse(req, fault)
	}
}

// noteFailure hears that a connection could not be set up.
func (f Flow) noteFailure(cause error) {
	t := f.listener.transport
	if f.Protocol() == TCP {
		t.refusals.add(f.Remote)
	} else if f.listener.streams.ctx.Err() == nil {
		t.warn("TLS connection failed", f.Remote, cause)
	}
}

// warn logs at most once a second.
func (t *Transport) warn(message string, peer netip.AddrPort, cause error) {
	if now := time.Now().Unix(); t.lastWarning.Swap(now) != now {
		t.config.Log.Warn(message, "peer", peer, "error", cause)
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
