package rtpengine

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/dscp"
)

const (
	// Package net has no send that fails rather than waits, and one full socket
	// must not hold up a pacer for long.
	netWriteTimeout = 5 * time.Millisecond
	netErrorPause   = 10 * time.Millisecond
)

// netTransport is the portable back end. It reads each socket in a goroutine.
type netTransport struct {
	dscp    uint8
	readers sync.WaitGroup
}

func (t *netTransport) open(s *Stream) (sockets, error) {
	media, err := listenUDP(s.local, s.port, t.dscp)
	if err != nil {
		return nil, err
	}
	control, err := listenUDP(s.local, s.port+1, t.dscp)
	if err != nil {
		return nil, errors.Join(err, media.Close())
	}
	t.readers.Go(func() {
		var scratch rtp.Packet
		readUntilClosed(s, media, func(from netip.AddrPort, b []byte) { s.receiveRTP(from, b, &scratch) })
	})
	t.readers.Go(func() {
		readUntilClosed(s, control, func(from netip.AddrPort, b []byte) { s.receiveRTCP(from.Addr(), b) })
	})
	return &netSockets{stream: s, media: media, control: control}, nil
}

func (*netTransport) newSender() (sender, error) { return plainSender{}, nil }

func (*netTransport) newAlarm() (alarm, error) {
	return &timerAlarm{timer: time.NewTimer(never), rung: make(chan struct{}, 1)}, nil
}

func (t *netTransport) close() { t.readers.Wait() }

func listenUDP(ip netip.Addr, port uint16, class uint8) (*net.UDPConn, error) {
	network := "udp6"
	if ip.Is4() {
		network = "udp4"
	}
	settings := net.ListenConfig{Control: dscp.Control(class)}
	conn, err := settings.ListenPacket(context.Background(), network, netip.AddrPortFrom(ip, port).String())
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

func readUntilClosed(s *Stream, conn *net.UDPConn, receive func(netip.AddrPort, []byte)) {
	buffer := make([]byte, maxDatagramSize)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(netErrorPause)
			continue
		}
		if s.lockIfOpen() {
			receive(from, buffer[:n])
			s.controlMu.Unlock()
		}
	}
}

// netSockets stay unconnected, as package net cannot connect one twice.
type netSockets struct {
	stream         *Stream
	media, control *net.UDPConn
}

func (*netSockets) connect(Peer) error { return nil }
func (*netSockets) pollRTCP()          {}

func (n *netSockets) sendRTP(b []byte) error  { return writeUDP(n.media, b, n.stream.peer.RTP) }
func (n *netSockets) sendRTCP(b []byte) error { return writeUDP(n.control, b, n.stream.peer.RTCP) }

func (n *netSockets) close() {
	_ = n.media.Close()
	_ = n.control.Close()
}

func writeUDP(conn *net.UDPConn, b []byte, to netip.AddrPort) error {
	// Deadlines fail only on a closed socket, which the write reports.
	_ = conn.SetWriteDeadline(time.Now().Add(netWriteTimeout))
	_, err := conn.WriteToUDPAddrPort(b, to)
	_ = conn.SetWriteDeadline(time.Time{})
	return err
}

// timerAlarm sleeps on the runtime's timers, which can be a millisecond late.
type timerAlarm struct {
	timer *time.Timer
	rung  chan struct{}
}

func (a *timerAlarm) sleep(d time.Duration) {
	a.timer.Reset(d)
	select {
	case <-a.timer.C:
	case <-a.rung:
	}
}

func (a *timerAlarm) ring()  { signal(a.rung) }
func (a *timerAlarm) close() { a.timer.Stop() }
