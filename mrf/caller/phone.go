// Package caller places SIP calls as a VoLTE phone would, and records what it hears.
//
// A [Phone] offers G.711 and telephone events, reliable provisional responses (RFC 3262) and
// P-Early-Media (RFC 5009). It follows several early dialogs, and answers offers in UPDATE
// and re-INVITE. It only listens: it sends neither RTP nor RTCP.
//
// An [Answerer] is the other end, for calls that a server puts through. A [Dialer] places calls
// by the thousand, and leaves their media to others.
package caller

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// Phone is one SIP socket, from which any number of calls may run at once to one server.
type Phone struct {
	stack   *stack.Stack
	agent   *ua.Agent
	local   netip.AddrPort
	server  transport.Endpoint
	nextHop sipmsg.URI

	closing chan struct{}
	running sync.WaitGroup

	mu     sync.Mutex
	calls  map[string]*call // by Call-ID
	closed bool
}

// Open makes a Phone whose calls go to the host and port of a SIP URI, over UDP or, with
// ";transport=tcp", over TCP. It binds the local address that routes there, and sends
// nothing. ctx bounds only the look-up of a host name.
func Open(ctx context.Context, serverURI string) (*Phone, error) {
	server, err := locate(ctx, serverURI)
	if err != nil {
		return nil, err
	}
	source, err := sourceTowards(server.Addr)
	if err != nil {
		return nil, err
	}
	sockets, err := transport.Listen(transport.Config{
		Listen: []transport.Endpoint{{Protocol: server.Protocol, Addr: netip.AddrPortFrom(source, 0)}},
		Log:    slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return nil, err
	}
	p := &Phone{local: sockets.Endpoints()[0].Addr, server: server, closing: make(chan struct{}), calls: map[string]*call{}}
	p.nextHop = uriAt("", server.Addr)
	p.nextHop.Params = p.nextHop.Params.With("transport", string(server.Protocol))
	p.stack = stack.New(sockets, stack.Config{Trace: p.trace, Trusted: func(addr netip.Addr) bool { return addr == server.Addr.Addr() }})
	p.agent = ua.New(p.stack, ua.Config{})
	p.stack.Start()
	return p, nil
}

// Call places a call and returns when it is over. When the request's time is up or ctx ends,
// it sends CANCEL or BYE and waits up to 2 s for the outcome.
//
// An error means that no call was placed. Result.Err says whether a call went well.
func (p *Phone) Call(ctx context.Context, req Request) (*Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c, err := newCall(p, req)
	if err != nil {
		return nil, err
	}
	if !p.add(c) {
		c.receiver.close()
		return nil, net.ErrClosed
	}
	defer p.remove(c)
	return c.run(ctx), nil
}

// Close ends the calls in progress, waits for them, and releases the socket.
func (p *Phone) Close() {
	p.mu.Lock()
	wasClosed := p.closed
	p.closed = true
	p.mu.Unlock()
	if wasClosed {
		return
	}
	close(p.closing)
	p.running.Wait()
	now, cancel := context.WithCancel(context.Background())
	cancel() // each call has already waited for its last response
	p.stack.Close(now)
}

func (p *Phone) add(c *call) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.calls[c.invitation.CallID] = c
		p.running.Add(1)
	}
	return !p.closed
}

func (p *Phone) remove(c *call) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.calls, c.invitation.CallID)
	p.running.Done()
}

func (p *Phone) trace(msg *sipmsg.Message, _ transport.Flow, sent bool) {
	p.mu.Lock()
	c := p.calls[msg.Headers.Get("Call-ID")]
	p.mu.Unlock()
	if c == nil {
		return
	}
	select {
	case c.traced <- describe(msg, Caller, c.began, sent):
	default: // OnMessage is far behind, and the read loop must not wait
	}
}

func locate(ctx context.Context, text string) (transport.Endpoint, error) {
	uri, err := sipmsg.ParseURI(text)
	if err == nil && !uri.IsSIP() {
		err = fmt.Errorf("%q is not a SIP URI", text)
	}
	if err != nil {
		return transport.Endpoint{}, fmt.Errorf("%w: want one such as sip:rbt@127.0.0.1:5060", err)
	}
	if protocol, _ := transport.ProtocolOf(uri); protocol != transport.UDP && protocol != transport.TCP {
		return transport.Endpoint{}, fmt.Errorf("transport %s is not supported: want UDP or TCP", protocol)
	}
	if addr, numeric := uri.Addr(); numeric {
		return transport.EndpointAt(uri, addr), nil
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", uri.Host)
	if err != nil {
		return transport.Endpoint{}, err
	}
	// IPv4 first, as a server that is called by "localhost" seldom listens on both.
	firstIPv4 := slices.IndexFunc(addrs, func(addr netip.Addr) bool { return addr.Unmap().Is4() })
	return transport.EndpointAt(uri, addrs[max(firstIPv4, 0)]), nil
}

// sourceTowards connects a UDP socket, which consults the routing table and sends nothing.
func sourceTowards(peer netip.AddrPort) (netip.Addr, error) {
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return netip.Addr{}, fmt.Errorf("no route to %s: %w", peer, err)
	}
	defer probe.Close()
	return localAddr(probe).Addr(), nil
}

func uriAt(user string, addr netip.AddrPort) sipmsg.URI {
	host := addr.Addr().String()
	if addr.Addr().Is6() {
		host = "[" + host + "]"
	}
	return sipmsg.URI{Scheme: "sip", User: user, Host: host, Port: addr.Port()}
}
