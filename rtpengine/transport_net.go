package rtpengine

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pion/rtp"
)

const (
	// Package net has no send that fails rather than waits, and one full socket
	// must not hold up a pacer for long.
	netWriteTimeout = 5 * time.Millisecond
	netErrorPause   = 10 * time.Millisecond
)

// netTransport is the portable back end. It reads each socket in a goroutine.
type netTransport struct {
	readers sync.WaitGroup
}

func (t *netTransport) open(s *Stream) (sockets, error) {
	media, err := listenUDP(s.local, s.port)
	if err != nil {
		return nil, err
	}
	control, err := listenUDP(s.local, s.port+1)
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

func listenUDP(ip netip.Addr, port uint16) (*net.UDPConn, error) {
	network := "udp6"
	if ip.Is4() {
		network = "udp4"
	}
	return net.ListenUDP(network, net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, port)))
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
