package dscptest

import (
	"encoding/binary"
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Socket is a UDP socket that reports marks.
type Socket struct {
	tb   testing.TB
	conn *net.UDPConn
}

// Watch has the kernel report the marks of the datagrams to come.
func Watch(tb testing.TB, conn *net.UDPConn) Socket {
	tb.Helper()
	raw, err := conn.SyscallConn()
	if err != nil {
		tb.Fatal(err)
	}
	_ = raw.Control(func(fd uintptr) { // the one of its family works, or Next fails
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1)
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS, 1)
	})
	return Socket{tb, conn}
}

// Next returns the DSCP of the next datagram.
func (s Socket) Next(deadline time.Time) uint8 {
	s.tb.Helper()
	_ = s.conn.SetReadDeadline(deadline)
	control := make([]byte, 64)
	_, size, _, _, err := s.conn.ReadMsgUDP(make([]byte, 2048), control)
	if err != nil || size == 0 {
		s.tb.Fatalf("no marked datagram came: %v", err)
	}
	_, data, _, err := unix.ParseOneSocketControlMessage(control[:size])
	if err != nil {
		s.tb.Fatal(err)
	}
	if len(data) == 1 {
		return data[0] >> 2
	}
	return uint8(binary.NativeEndian.Uint32(data) >> 2)
}
