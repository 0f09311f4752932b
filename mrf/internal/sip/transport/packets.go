package transport

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/ims-mrf/mrf/internal/dscp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const (
	// receiveBuffer rides out a pause of the read loop at thousands of calls a second.
	// Linux caps it at net.core.rmem_max.
	receiveBuffer = 4 << 20

	// sipgo remembers every UDP source until its read loop returns, so the loop is started
	// afresh after this many.
	sourcesPerRound = 4096
)

func (t *Transport) listenUDP(addr netip.AddrPort) (net.PacketConn, error) {
	settings := net.ListenConfig{Control: dscp.Control(t.config.DSCP)}
	conn, err := settings.ListenPacket(context.Background(), network("udp", addr.Addr()), addr.String())
	if err != nil {
		return nil, err
	}
	socket := conn.(*net.UDPConn)
	_ = socket.SetReadBuffer(receiveBuffer) // a smaller buffer still works
	return withICMPErrors(socket), nil
}

func (l *listener) bindPackets() error {
	listen := l.transport.config.ListenPacket
	if listen == nil {
		listen = l.transport.listenUDP
	}
	conn, err := listen(l.Addr)
	if err != nil {
		return err
	}
	l.packets, l.Addr = conn, addrPort(conn.LocalAddr())
	l.layer = sip.NewTransportLayer(net.DefaultResolver, sipmsg.Parser, nil)
	l.layer.OnMessage(func(parsed sip.Message) {
		if source, err := netip.ParseAddrPort(parsed.Source()); err == nil {
			Flow{listener: l, Remote: source}.deliver(sipmsg.Convert(parsed), l.lastSize)
		}
	})
	return nil
}

func (l *listener) servePackets() {
	socket := &screenedSocket{PacketConn: l.packets, listener: l, datagram: make([]byte, sipmsg.MaxSize)}
	for !socket.closed {
		socket.sources = map[netip.AddrPort]struct{}{}
		if err := l.layer.ServeUDP(socket); err != nil {
			l.transport.config.Log.Error("SIP listener stopped", "address", l.Addr, "error", err)
			return
		}
	}
}

// screenedSocket hands sipgo only the datagrams that it can parse.
type screenedSocket struct {
	net.PacketConn
	listener *listener
	datagram []byte
	sources  map[netip.AddrPort]struct{}
	closed   bool
}

func (s *screenedSocket) ReadFrom(p []byte) (int, net.Addr, error) {
	for len(s.sources) < sourcesPerRound && !s.closed {
		size, from, err := s.PacketConn.ReadFrom(s.datagram)
		if err != nil {
			if report, isICMP := errors.AsType[*ICMPError](err); isICMP {
				s.listener.transport.reportICMP(report)
			}
			// Other errors concern one datagram, as Windows's WSAECONNRESET does.
			s.closed = errors.Is(err, net.ErrClosed)
			continue
		}
		datagram, source := s.datagram[:size], addrPort(from)
		if len(bytes.Trim(datagram, "\r\n\x00 ")) == 0 {
			continue // a keep-alive
		}
		screened, err := sipmsg.Screen(p[:0], datagram)
		if err != nil {
			Flow{listener: s.listener, Remote: source}.refuseMalformed(datagram, err)
			continue
		}
		s.sources[source], s.listener.lastSize = struct{}{}, size
		return copy(p, screened), from, nil
	}
	return 0, nil, net.ErrClosed
}
