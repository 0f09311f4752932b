package transport

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rawSocket makes its own system calls. Those of package net tell the scheduler that they may
// block, which they never do, and so wake its monitor thread at every message.
type rawSocket struct {
	*net.UDPConn
	raw syscall.RawConn

	// These belong to the one reader.
	tryReceive func(fd uintptr) (done bool) // made once, as a method value allocates
	buffer     []byte
	size       int
	source     sockaddr
	errno      unix.Errno
	lastZone   net.Interface
}

func newRawSocket(conn *net.UDPConn, raw syscall.RawConn) *rawSocket {
	s := &rawSocket{UDPConn: conn, raw: raw}
	s.tryReceive = s.recvfrom
	return s
}

func (s *rawSocket) receive(buffer []byte) (int, netip.AddrPort, error) {
	s.buffer = buffer
	if err := s.raw.Read(s.tryReceive); err != nil {
		return 0, netip.AddrPort{}, err
	}
	if s.errno != 0 {
		return 0, netip.AddrPort{}, os.NewSyscallError("recvfrom", s.errno)
	}
	addr, port, scope := s.source.split()
	if scope != 0 {
		addr = addr.WithZone(s.zoneOf(scope))
	}
	return s.size, netip.AddrPortFrom(addr.Unmap(), port), nil
}

func (s *rawSocket) recvfrom(fd uintptr) (done bool) {
	sourceSize := uint32(len(s.source))
	size, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(&s.buffer[0])), uintptr(len(s.buffer)),
		0, uintptr(unsafe.Pointer(&s.source)), uintptr(unsafe.Pointer(&sourceSize)))
	s.size, s.errno = int(size), errno
	return errno != unix.EAGAIN
}

// zoneOf names an interface as package net does.
func (s *rawSocket) zoneOf(index int) string {
	if s.lastZone.Index != index {
		found, err := net.InterfaceByIndex(index)
		if err != nil {
			return strconv.Itoa(index)
		}
		s.lastZone = *found
	}
	return s.lastZone.Name
}

// send leaves it to package net to look up a zone, and to wait for room in the buffer.
func (s *rawSocket) send(data []byte, to netip.AddrPort) error {
	errno := unix.EAGAIN
	if to.IsValid() && to.Addr().Zone() == "" {
		errno = s.sendto(data, sockaddrOf(to))
	}
	switch errno {
	case 0:
		return nil
	case unix.EAGAIN:
		_, err := s.WriteToUDPAddrPort(data, to)
		return err
	default:
		return &net.OpError{Op: "write", Net: network("udp", to.Addr()), Source: s.LocalAddr(), Addr: net.UDPAddrFromAddrPort(to), Err: os.NewSyscallError("sendto", errno)}
	}
}

// sendto gives EAGAIN for a socket that is closed.
func (s *rawSocket) sendto(data []byte, to sockaddr) unix.Errno {
	errno := unix.EAGAIN
	_ = s.raw.Control(func(fd uintptr) {
		to := to // on the stack
		_, _, errno = unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
			0, uintptr(unsafe.Pointer(&to)), uintptr(len(to)))
	})
	return errno
}

// sockaddr holds a struct sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

const (
	portOffset  = 2
	ip4Offset   = 4
	ip6Offset   = 8
	scopeOffset = 24
)

func sockaddrOf(a netip.AddrPort) (sa sockaddr) {
	binary.BigEndian.PutUint16(sa[portOffset:], a.Port())
	if ip := a.Addr().Unmap(); ip.Is4() {
		binary.NativeEndian.PutUint16(sa[:], unix.AF_INET)
		*(*[4]byte)(sa[ip4Offset:]) = ip.As4()
	} else {
		binary.NativeEndian.PutUint16(sa[:], unix.AF_INET6)
		*(*[16]byte)(sa[ip6Offset:]) = ip.As16()
	}
	return sa
}

func (sa *sockaddr) split() (addr netip.Addr, port uint16, scope int) {
	port = binary.BigEndian.Uint16(sa[portOffset:])
	if binary.NativeEndian.Uint16(sa[:]) == unix.AF_INET {
		return netip.AddrFrom4([4]byte(sa[ip4Offset:])), port, 0
	}
	return netip.AddrFrom16([16]byte(sa[ip6Offset:])), port, int(binary.NativeEndian.Uint32(sa[scopeOffset:]))
}
