package transport

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/internal/dscp"
)

const (
	dialTimeout = 3 * time.Second
	// optionalDialTimeout is T1, the estimate of a round trip. A firewall may drop the SYN
	// without a word, and UDP is waiting.
	optionalDialTimeout = 500 * time.Millisecond
)

var errTooManyConnections = errors.New("too many connections are open")

func (s *streams) dial(flow Flow, timeout time.Duration) (*connection, error) {
	if !s.dialled.take(flow.Remote) {
		return nil, errTooManyConnections
	}
	c, err := s.connect(flow, timeout)
	if err != nil {
		s.dialled.release(flow.Remote)
		return nil, err
	}
	return c, s.serve(c, &s.dialled)
}

func (s *streams) connect(flow Flow, timeout time.Duration) (*connection, error) {
	config, peer := s.listener.transport.config, flow.Remote.Addr()
	place, found := config.Connections.Take()
	if !found { // callers' connections must not keep a call, perhaps an emergency call, from its next hop
		place, found = config.Connections.Overdraw()
	}
	if !found {
		return nil, errTooManyConnections
	}
	dialer := net.Dialer{Timeout: timeout, Control: dscp.Control(config.DSCP)}
	socket, err := dialer.DialTCP(s.ctx, network("tcp", peer), netip.AddrPortFrom(flow.Local().Addr(), 0), flow.Remote)
	if err != nil {
		place.Release()
		return nil, err
	}
	c := &connection{socket: socket, flow: flow, state: unproven}
	c.hold(place)
	if flow.Protocol() == TLS {
		host := cmp.Or(flow.name, peer.WithZone("").String())
		if err := s.handshake(c, tls.Client(c.socket, config.Certificates.Client(host))); err != nil {
			return nil, fmt.Errorf("TLS with %s: %w", flow.Remote, err)
		}
	}
	return c, nil
}
