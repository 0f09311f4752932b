package netio

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/dscp"
	"github.com/ims-mrf/mrf/internal/work"
)

const (
	// Package net has no send that fails rather than waits, and one full socket
	// must not hold up a pacer for long.
	netWriteTimeout = 5 * time.Millisecond
	netErrorPause   = 10 * time.Millisecond
)

type netBackend struct {
	dscp    uint8
	readers sync.WaitGroup
}

// NewNet returns the portable back end. It reads each socket in a goroutine.
func NewNet(config Config) (Backend, error) { return &netBackend{dscp: config.DSCP}, nil }

func (b *netBackend) Open(binding Binding) (Port, error) {
	ip, number, receiver := binding.Local.Addr(), binding.Local.Port(), binding.Receiver
	media, err := listenUDP(ip, number, b.dscp)
	if err != nil {
		return nil, bindError(err)
	}
	control, err := listenUDP(ip, number+1, b.dscp)
	if err != nil {
		return nil, bindError(errors.Join(err, media.Close()))
	}
	p := &netPort{number: number, media: media, control: control, icmp: watchICMP(media)}
	b.readers.Go(func() {
		p.readUntilClosed(media, func(a Arrival) {
			receiver.ReceiveRTP(a)
			work.Receiving.Charge(a.At, 1)
		}, receiver)
	})
	b.readers.Go(func() { p.readUntilClosed(control, receiver.ReceiveRTCP, receiver) })
	return p, nil
}

func (*netBackend) NewSender() (Sender, error) { return NewPlainSender(), nil }

func (b *netBackend) Close() { b.readers.Wait() }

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

func (p *netPort) readUntilClosed(conn *net.UDPConn, receive func(Arrival), receiver Receiver) {
	buffer := make([]byte, MaxReceiveSize+1)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		switch {
		case err == nil && n > MaxReceiveSize:
		case err == nil:
			receive(Arrival{Data: buffer[:n], From: from, At: time.Now()})
		case errors.Is(err, net.ErrClosed):
			return
		case p.icmp.explains(err):
			receiver.ReceiveUnreachable()
		default:
			time.Sleep(netErrorPause)
		}
	}
}

// netPort stays unconnected, as package net cannot connect a socket twice.
type netPort struct {
	media, control *net.UDPConn
	icmp           *icmpWatch // of media
	peer           Peer
	number         uint16
}

func (p *netPort) Number() uint16 { return p.number }
func (*netPort) Handle() Handle   { return 0 }

func (p *netPort) Connect(peer Peer) error {
	p.peer = peer
	return nil
}

func (*netPort) WantAudio(bool) error { return nil }

func (p *netPort) SendRTP(b []byte) error {
	err := writeUDP(p.media, b, p.peer.RTP)
	if err != nil && p.icmp.explains(err) {
		return ErrUnreachable
	}
	return err
}

func (p *netPort) SendRTCP(b []byte) error {
	if p.peer.Multiplexed {
		return p.SendRTP(b)
	}
	return writeUDP(p.control, b, p.peer.RTCP)
}

func (*netPort) ReadRTCP([]byte) (Arrival, bool) { return Arrival{}, false }

func (p *netPort) Close() {
	_ = p.media.Close()
	_ = p.control.Close()
}

func writeUDP(conn *net.UDPConn, b []byte, to netip.AddrPort) error {
	// Deadlines fail only on a closed socket, which the write reports.
	_ = conn.SetWriteDeadline(time.Now().Add(netWriteTimeout))
	_, err := conn.WriteToUDPAddrPort(b, to)
	_ = conn.SetWriteDeadline(time.Time{})
	return err
}
