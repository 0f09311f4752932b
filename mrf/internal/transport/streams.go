package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
)

const (
	dialTimeout  = 3 * time.Second
	writeTimeout = 5 * time.Second
	// flushTimeout lets a last ACK or response leave before its connection closes.
	flushTimeout = 250 * time.Millisecond
	// maxOutbox bounds the messages that wait for one slow peer.
	maxOutbox = 8192
)

var errOutboxFull = errors.New("the peer is not reading its connection")

func streamSettings() *sip.TransportTCP {
	return &sip.TransportTCP{
		WriteTimeout: writeTimeout,
		DialerCreate: func(local net.Addr) net.Dialer { return net.Dialer{Timeout: dialTimeout, LocalAddr: local} },
	}
}

// streams is the connection-oriented side of a listener. Dialling and writing may block,
// so each peer with messages to send has a goroutine, for as long as it has them.
type streams struct {
	listener *listener
	socket   net.Listener
	ctx      context.Context
	stop     context.CancelFunc

	mu       sync.Mutex
	outboxes map[netip.AddrPort][]letter
}

type letter struct {
	flow   Flow
	data   []byte
	failed func(error)
}

func (l letter) fail(err error) {
	if l.failed != nil {
		l.failed(err)
	}
}

func (l *listener) bindStreams() error {
	socket, err := net.ListenTCP(network("tcp", l.Addr.Addr()), net.TCPAddrFromAddrPort(l.Addr))
	if err != nil {
		return err
	}
	l.Addr = addrPort(socket.Addr())
	l.streams = &streams{listener: l, socket: newGuardedListener(socket, l), outboxes: map[netip.AddrPort][]letter{}}
	l.streams.ctx, l.streams.stop = context.WithCancel(context.Background())
	return nil
}

func (s *streams) serve() {
	_ = s.listener.layer.ServeTCP(s.socket) // guardedListener lets only its own close through
}

func (s *streams) close() {
	for deadline := time.Now().Add(flushTimeout); s.isSending() && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	s.stop()
	s.socket.Close()
}

func (s *streams) isSending() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.outboxes) > 0
}

func (s *streams) send(flow Flow, data []byte, failed func(error)) {
	next := letter{flow, data, failed}
	s.mu.Lock()
	outbox, draining := s.outboxes[flow.Remote]
	full := len(outbox) >= maxOutbox
	if !full {
		s.outboxes[flow.Remote] = append(outbox, next)
	}
	s.mu.Unlock()
	if full {
		next.fail(errOutboxFull)
	} else if !draining {
		go s.drain(flow.Remote)
	}
}

func (s *streams) drain(peer netip.AddrPort) {
	for {
		s.mu.Lock()
		batch := s.outboxes[peer]
		if s.outboxes[peer] = nil; len(batch) == 0 {
			delete(s.outboxes, peer)
		}
		s.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		if err := s.write(batch); err != nil {
			for _, l := range batch {
				l.fail(err)
			}
		}
	}
}

func (s *streams) write(batch []letter) error {
	conn, err := s.connection(batch[0].flow)
	if err != nil {
		s.listener.transport.refusals.add(batch[0].flow.Remote)
		return err
	}
	defer func() { _, _ = conn.TryClose() }() // gives back the reference
	stream, ok := conn.(*sip.TCPConnection)
	if !ok {
		return fmt.Errorf("sipgo returned a %T for a stream", conn)
	}
	for _, l := range batch {
		if _, err := stream.Write(l.data); err != nil {
			stream.Close() // half a message may have gone out
			return err
		}
	}
	return nil
}

// connection finds the flow's connection, or opens another (RFC 3261 section 18.2.2).
func (s *streams) connection(flow Flow) (sip.Connection, error) {
	protocol := string(s.listener.Protocol)
	if conn, err := s.listener.layer.GetConnection(protocol, flow.Remote.String()); err == nil {
		return conn, nil
	}
	// sipgo dials only on behalf of a request.
	req := sip.NewRequest(sip.OPTIONS, sip.Uri{})
	req.AppendHeader(&sip.ViaHeader{})
	req.SetTransport(protocol)
	req.SetDestination(cmp.Or(flow.redial, flow.Remote).String())
	req.Laddr.IP = flow.Local().Addr().AsSlice()
	return s.listener.layer.ClientRequestConnection(s.ctx, req)
}
