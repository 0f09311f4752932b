package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"
)

const (
	acceptRetry      = 50 * time.Millisecond
	handshakeTimeout = 5 * time.Second
	maxHandshakes    = 64 // for each source
)

// accept runs until the listener closes.
func (s *streams) accept() {
	for {
		socket, err := s.socket.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptRetry) // out of descriptors, most likely
		case !s.admit(socket):
			socket.Close()
		}
	}
}

func (s *streams) admit(socket net.Conn) bool {
	t, secure := s.listener.transport, s.listener.Protocol == TLS
	c := &connection{socket: socket, flow: Flow{listener: s.listener, Remote: addrPort(socket.RemoteAddr()), inbound: secure}}
	peer, class := c.flow.Remote, &s.trusted
	if !t.trusted(peer.Addr()) {
		if secure {
			t.config.Log.Debug("TLS connection from an untrusted source closed", "source", peer.Addr())
			return false
		}
		class = &s.strangers
	}
	if !s.takePlace(c, class) {
		if class == &s.trusted {
			t.warn("connection refused", peer, errTooManyConnections)
		}
		return false
	}
	if !secure {
		return s.serve(c, class) == nil
	}
	if !s.handshakes.take(peer) {
		class.release(peer)
		c.socket.Close()
		return false
	}
	t.running.Go(func() {
		err := s.handshake(c, tls.Server(c.socket, t.config.Certificates.Server()))
		s.handshakes.release(peer)
		if err != nil {
			class.release(peer)
			c.flow.noteFailure(err)
			return
		}
		_ = s.serve(c, class) // fails only as the listener closes
	})
	return true
}

// takePlace counts an accepted connection in its class, and among those of all listeners.
func (s *streams) takePlace(c *connection, class *quota) bool {
	if !class.take(c.flow.Remote) {
		return false
	}
	place, found := s.listener.transport.config.Connections.Take()
	if !found {
		class.release(c.flow.Remote)
		return false
	}
	c.hold(place)
	return true
}

// handshake puts TLS on a connection, or closes it.
func (s *streams) handshake(c *connection, secured *tls.Conn) error {
	ctx, cancel := context.WithTimeout(s.ctx, handshakeTimeout)
	defer cancel()
	c.Conn = secured
	err := secured.HandshakeContext(ctx)
	if err != nil {
		c.socket.Close()
	}
	return err
}
