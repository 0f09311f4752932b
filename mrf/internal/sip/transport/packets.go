package transport

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/internal/dscp"
	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// receiveBuffer rides out a pause of the read loop at thousands of calls a second.
// Linux caps it at net.core.rmem_max.
const receiveBuffer = 4 << 20

// packetSocket is a UDP listener's socket.
type packetSocket interface {
	// receive is for one goroutine. Its error may be an *ICMPError.
	receive(buffer []byte) (size int, from netip.AddrPort, err error)
	// backlog is for the same goroutine.
	backlog() Backlog
	send(data []byte, to netip.AddrPort) error
	LocalAddr() net.Addr
	Close() error
}

// portableSocket needs nothing of the system.
type portableSocket struct{ net.PacketConn }

func (s portableSocket) receive(buffer []byte) (int, netip.AddrPort, error) {
	size, from, err := s.ReadFrom(buffer)
	return size, addrPort(from), err
}

func (portableSocket) backlog() Backlog { return KeepingUp }

func (s portableSocket) send(data []byte, to netip.AddrPort) error {
	_, err := s.WriteTo(data, net.UDPAddrFromAddrPort(to))
	return err
}

func (t *Transport) listenUDP(addr netip.AddrPort) (packetSocket, error) {
	if listen := t.config.ListenPacket; listen != nil {
		conn, err := listen(addr)
		return portableSocket{conn}, err
	}
	settings := net.ListenConfig{Control: dscp.Control(t.config.DSCP)}
	conn, err := settings.ListenPacket(context.Background(), network("udp", addr.Addr()), addr.String())
	if err != nil {
		return nil, err
	}
	socket := conn.(*net.UDPConn)
	_ = socket.SetReadBuffer(receiveBuffer) // a smaller buffer still works
	return newPacketSocket(socket)
}

func (l *listener) bindPackets() error {
	socket, err := l.transport.listenUDP(l.Addr)
	if err != nil {
		return err
	}
	l.packets, l.Addr = socket, addrPort(socket.LocalAddr())
	return nil
}

func (l *listener) servePackets() {
	buffer := make([]byte, sipmsg.MaxSize)
	var turn work.Turn
	for {
		size, source, err := l.packets.receive(buffer)
		began := time.Now()
		if report, isICMP := errors.AsType[*ICMPError](err); isICMP {
			l.transport.reportICMP(report)
		}
		switch datagram := buffer[:size]; {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // it concerns one datagram, as Windows's WSAECONNRESET does
		case !isKeepAlive(datagram):
			Flow{listener: l, Remote: source}.receive(datagram, l.packets.backlog())
		}
		turn.Charge(began)
	}
}

func isKeepAlive(datagram []byte) bool { return len(bytes.TrimLeft(datagram, "\r\n\x00 ")) == 0 }
