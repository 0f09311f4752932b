package transport

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

// maxSendTries is enough to get between the ICMP errors of a burst.
const maxSendTries = 64

// icmpSocket reads the error queue of ip(7) along with the datagrams.
//
// For each ICMP error Linux also fails the socket's next read or send, whoever that is for.
// Either failure makes the reader empty the queue, which takes its room from the receive buffer.
type icmpSocket struct {
	*rawSocket

	// These belong to the one reader.
	mayHaveErrors bool
	control       [128]byte
}

// newPacketSocket takes over a socket, which goes without ICMP errors if the system has no error queue.
func newPacketSocket(conn *net.UDPConn) (packetSocket, error) {
	level, option := unix.IPPROTO_IPV6, unix.IPV6_RECVERR
	if addrPort(conn.LocalAddr()).Addr().Is4() {
		level, option = unix.IPPROTO_IP, unix.IP_RECVERR
	}
	raw, err := newRawSocket(conn)
	if err != nil {
		return nil, err
	}
	if unix.SetsockoptInt(raw.fd, level, option, 1) != nil {
		return raw, nil
	}
	return &icmpSocket{rawSocket: raw}, nil
}

// send takes an error for this datagram's own only if it lasts.
func (s *icmpSocket) send(data []byte, to netip.AddrPort) (err error) {
	for range maxSendTries {
		if err = s.rawSocket.send(data, to); err == nil {
			return nil
		}
		// The reader will not see the failure that we took, so it is woken.
		s.interrupt()
		if errors.Is(err, unix.ENOBUFS) {
			return nil // a loss in the device's queue, which only IP_RECVERR reveals
		}
	}
	if errors.Is(err, unix.ECONNREFUSED) { // never this datagram's own
		return nil
	}
	return err
}

func (s *icmpSocket) receive(buffer []byte) (int, netip.AddrPort, error) {
	for {
		for s.mayHaveErrors {
			if report := s.dequeue(buffer); report != nil {
				return 0, netip.AddrPort{}, report
			}
		}
		size, from, err := s.rawSocket.receive(buffer)
		if err == nil || errors.Is(err, net.ErrClosed) {
			return size, from, err
		}
		s.mayHaveErrors = true
	}
}

// dequeue takes one error from the queue. It returns nil for one that is to be ignored.
func (s *icmpSocket) dequeue(quote []byte) *ICMPError {
	s.closing.RLock()
	size, controlSize, _, to, err := unix.Recvmsg(s.fd, quote, s.control[:], unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT)
	s.closing.RUnlock()
	if err != nil {
		s.mayHaveErrors = false
		return nil
	}
	var extended unix.SockExtendedErr
	_, data, _, err := unix.ParseOneSocketControlMessage(s.control[:controlSize])
	if err == nil {
		_, err = binary.Decode(data, binary.NativeEndian, &extended)
	}
	kind := kindOf(extended)
	if err != nil || kind == "" {
		return nil
	}
	report := &ICMPError{Kind: kind, Quote: quote[:size]}
	switch to := to.(type) {
	case *unix.SockaddrInet4:
		report.To = netip.AddrPortFrom(netip.AddrFrom4(to.Addr), uint16(to.Port))
	case *unix.SockaddrInet6:
		report.To = netip.AddrPortFrom(netip.AddrFrom16(to.Addr), uint16(to.Port))
	}
	return report
}

// kindOf knows the types and codes of RFC 792 and RFC 4443. It returns "" for any other error.
func kindOf(e unix.SockExtendedErr) ICMPKind {
	const unreachable4, parameterProblem4, unreachable6, parameterProblem6 = 3, 12, 1, 4
	is4, is6 := e.Origin == unix.SO_EE_ORIGIN_ICMP, e.Origin == unix.SO_EE_ORIGIN_ICMP6
	switch {
	case is4 && e.Type == unreachable4:
		return unreachableCodes4[e.Code]
	case is6 && e.Type == unreachable6:
		return unreachableCodes6[e.Code]
	case is4 && e.Type == parameterProblem4, is6 && e.Type == parameterProblem6:
		return ParameterProblem
	}
	return ""
}

var (
	unreachableCodes4 = map[uint8]ICMPKind{0: NetworkUnreachable, 1: HostUnreachable, 2: ProtocolUnreachable, 3: PortUnreachable}
	unreachableCodes6 = map[uint8]ICMPKind{0: NetworkUnreachable, 3: HostUnreachable, 4: PortUnreachable}
)
