package transport

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/dscp"
	"github.com/ims-mrf/mrf/internal/work"
)

const (
	// flushTimeout lets a last ACK or response leave before its connection closes.
	flushTimeout = 250 * time.Millisecond
	// maxOutbox bounds the bytes that wait for one slow peer, and maxStrangerOutbox those of
	// refusals and pongs for an untrusted one.
	maxOutbox         = 16 << 20
	maxStrangerOutbox = 16 << 10
	// letterOverhead is about the size of a letter without its data.
	letterOverhead = 160
)

var errOutboxFull = errors.New("the peer is not reading its connection")

// streams is the connection-oriented side of a listener. Dialling and writing may block,
// so each peer with messages to send has a goroutine, for as long as it has them.
type streams struct {
	listener *listener
	socket   net.Listener
	ctx      context.Context
	stop     context.CancelFunc
	// Strangers get a few short connections: a party that we called may need one for its BYE.
	trusted, strangers, dialled quota
	// handshakes are those in progress on accepted connections.
	handshakes quota

	mu          sync.Mutex
	outboxes    map[peerKey]outbox
	connections map[peerKey]*connection
	calls       map[netip.AddrPort]int // see Flow.Keep
}

// peerKey keeps a TLS connection from serving a domain that it did not prove (RFC 5923 section 9.3).
type peerKey struct {
	addr    netip.AddrPort
	name    string
	inbound bool
}

func (f Flow) key() peerKey {
	if f.inbound {
		return peerKey{addr: f.Remote, inbound: true}
	}
	return peerKey{addr: f.Remote, name: f.name}
}

type outbox struct {
	letters []letter
	size    int
}

type letter struct {
	flow   Flow
	data   []byte
	failed func(error)
	// unanswered is nil unless a response is due.
	unanswered func() bool
	// repeated is set once the first connection has been lost.
	repeated bool
}

func (l letter) fail(err error) {
	if l.failed != nil {
		l.failed(err)
	}
}

func (l *listener) bindStreams() error {
	config := l.transport.config
	if l.Protocol == TLS && (config.Certificates == nil || config.Certificates.Certificate() == nil) {
		return errors.New("there is no certificate")
	}
	// Accepted connections inherit the mark, which multipath TCP does not take for IPv6.
	settings := net.ListenConfig{Control: dscp.Control(config.DSCP)}
	settings.SetMultipathTCP(false)
	socket, err := settings.Listen(context.Background(), network("tcp", l.Addr.Addr()), l.Addr.String())
	if err != nil {
		return err
	}
	l.Addr = addrPort(socket.Addr())
	l.streams = newStreams(l, socket)
	return nil
}

func newStreams(l *listener, socket net.Listener) *streams {
	s := &streams{
		listener: l, socket: socket,
		trusted:    quota{limit: 4096, idle: time.Hour},
		strangers:  quota{limit: 64, perSource: 8, bySubnet: true, idle: 5 * time.Second},
		dialled:    quota{limit: 4096, idle: time.Hour},
		handshakes: quota{limit: 4096, perSource: maxHandshakes},
		outboxes:   map[peerKey]outbox{}, connections: map[peerKey]*connection{}, calls: map[netip.AddrPort]int{},
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	return s
}

func (s *streams) close() {
	for deadline := time.Now().Add(flushTimeout); s.isSending() && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.socket.Close()
}

func (s *streams) isSending() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.outboxes) > 0
}

func (s *streams) send(next letter) {
	peer, limit := next.flow.key(), maxOutbox
	if next.flow.passive && !next.flow.isTrusted() {
		limit = maxStrangerOutbox
	}
	s.mu.Lock()
	waiting, draining := s.outboxes[peer]
	full := waiting.size >= limit
	if !full {
		s.outboxes[peer] = outbox{append(waiting.letters, next), waiting.size + len(next.data) + letterOverhead}
	}
	s.mu.Unlock()
	if full {
		next.fail(errOutboxFull)
	} else if !draining {
		go s.drain(peer)
	}
}

func (s *streams) drain(peer peerKey) {
	for {
		s.mu.Lock()
		batch := s.outboxes[peer].letters
		if s.outboxes[peer] = (outbox{}); len(batch) == 0 {
			delete(s.outboxes, peer)
		}
		s.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		s.write(batch)
	}
}

func (s *streams) write(batch []letter) {
	// Any letter that is worth a new connection chooses it.
	chooser := max(0, slices.IndexFunc(batch, func(l letter) bool { return !l.flow.passive }))
	conn, err := s.connection(batch[chooser].flow)
	var turn work.Turn
	for _, l := range batch {
		if err == nil {
			began := time.Now()
			err = conn.write(l)
			turn.Charge(began)
		}
		if err != nil {
			l.fail(err)
		}
	}
}

// connection finds the flow's connection, or opens another (RFC 3261 section 18.2.2).
func (s *streams) connection(flow Flow) (*connection, error) {
	outbound := Flow{listener: s.listener, Remote: flow.redial(), name: flow.name}
	s.mu.Lock()
	conn := cmp.Or(s.connections[flow.key()], s.connections[outbound.key()])
	s.mu.Unlock()
	if conn != nil {
		return conn, nil
	}
	if flow.passive {
		return nil, net.ErrClosed
	}
	timeout := dialTimeout
	if flow.optional {
		timeout = optionalDialTimeout
	}
	conn, err := s.dial(outbound, timeout)
	if err != nil {
		outbound.noteFailure(err)
	}
	return conn, err
}

// serve enters a connection in the table and reads it. Its end gives back its place in the quota.
func (s *streams) serve(c *connection, class *quota) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		c.socket.Close()
		class.release(c.flow.Remote)
		return net.ErrClosed
	}
	c.idle = class.idle
	s.connections[c.flow.key()] = c
	s.listener.transport.running.Go(func() {
		defer class.release(c.flow.Remote)
		defer context.AfterFunc(s.ctx, func() { c.socket.Close() })()
		err := c.read()
		s.mu.Lock()
		if s.connections[c.flow.key()] == c {
			delete(s.connections, c.flow.key())
		}
		s.mu.Unlock()
		c.Close()
		s.settleUnanswered(c, err)
	})
	return nil
}
