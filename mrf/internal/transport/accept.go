package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	acceptRetry      = 50 * time.Millisecond
	handshakeTimeout = 5 * time.Second
	// maxHandshakes is for each source, so that one that stalls keeps no other out.
	maxHandshakes = 64
)

// quota bounds the connections of one class of peer.
type quota struct {
	limit int64
	idle  time.Duration
	open  atomic.Int64
}

func (q *quota) take() bool {
	if q.open.Add(1) > q.limit {
		q.release()
		return false
	}
	return true
}

func (q *quota) release() { q.open.Add(-1) }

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
	c := &connection{Conn: socket, socket: socket, flow: Flow{listener: s.listener, Remote: addrPort(socket.RemoteAddr()), inbound: secure}}
	source, class := c.flow.Remote.Addr(), &s.trusted
	if !t.trusted(source) {
		if secure {
			t.config.Log.Debug("TLS connection from an untrusted source closed", "source", source)
			return false
		}
		class = &s.strangers
	}
	if !class.take() {
		if class == &s.trusted {
			t.warn("connection refused", c.flow.Remote, errTooManyConnections)
		}
		return false
	}
	if !secure {
		return s.serve(c, class) == nil
	}
	if !s.beginHandshake(source) {
		class.release()
		return false
	}
	t.running.Go(func() {
		err := s.handshake(c, tls.Server(socket, t.config.Certificates.Server()))
		s.endHandshake(source)
		if err != nil {
			class.release()
			c.flow.noteFailure(err)
			return
		}
		_ = s.serve(c, class) // fails only as the listener closes
	})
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

func (s *streams) beginHandshake(source netip.Addr) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.handshakes[source] >= maxHandshakes {
		return false
	}
	s.handshakes[source]++
	return true
}

func (s *streams) endHandshake(source netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.handshakes[source]--; s.handshakes[source] == 0 {
		delete(s.handshakes, source)
	}
}
