package netio

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

const maxErrorsRead = 256 // at once

// isUnreachable knows the errors into which the kernel turns an ICMP destination unreachable.
func isUnreachable(errno unix.Errno) bool {
	switch errno {
	case unix.ECONNREFUSED, unix.EHOSTUNREACH, unix.ENETUNREACH, unix.EHOSTDOWN, unix.ENOPROTOOPT, unix.EACCES:
		return true
	default:
		return false
	}
}

// markUnreachable is for the error of a connected socket, which is about its own peer.
func markUnreachable(err error) error {
	if errno, ok := err.(unix.Errno); ok && isUnreachable(errno) { //nolint:errorlint // it is never wrapped
		return ErrUnreachable
	}
	return err
}

// queueErrors has a socket that is not connected keep its ICMP errors, for readErrorQueue.
func queueErrors(fd int, ipv6 bool) {
	level, option := unix.SOL_IP, unix.IP_RECVERR
	if ipv6 {
		level, option = unix.SOL_IPV6, unix.IPV6_RECVERR
	}
	_ = unix.SetsockoptInt(fd, level, option, 1) // they then go unnoticed
}

// Bounce is a datagram that drew an ICMP destination unreachable.
type Bounce struct {
	To   netip.AddrPort
	SSRC uint32 // if it is RTP and the error quotes that much, or else zero
}

// readErrorQueue empties that queue.
func readErrorQueue(fd int, unreachable func(Bounce)) {
	for range maxErrorsRead {
		var (
			to      sockaddr.Inet
			quoted  [FixedHeaderSize]byte
			vector  = vectorOf(quoted[:])
			control struct {
				_ [0]unix.Cmsghdr // for its alignment
				b [256]byte
			}
		)
		m := [1]message{{header: unix.Msghdr{Name: &to[0], Namelen: uint32(len(to)), Iov: &vector, Iovlen: 1, Control: &control.b[0]}}}
		m[0].header.SetControllen(len(control.b))
		if _, errno := receiveMessages(fd, m[:], unix.MSG_ERRQUEUE); errno != 0 {
			return
		}
		if isUnreachable(queuedErrno(control.b[:m[0].header.Controllen])) {
			unreachable(Bounce{to.AddrPort(), binary.BigEndian.Uint32(quoted[ssrcOffset:])})
		}
	}
}

// queuedErrno reads the struct sock_extended_err that is the last of some control messages.
func queuedErrno(control []byte) unix.Errno {
	var last []byte
	for len(control) >= unix.SizeofCmsghdr {
		_, last, control, _ = unix.ParseOneSocketControlMessage(control) // an error leaves nothing
	}
	if len(last) < int(unsafe.Sizeof(unix.SockExtendedErr{})) {
		return 0
	}
	return unix.Errno(binary.NativeEndian.Uint32(last))
}

// icmpWatch has the reads and writes of package net fail after an ICMP error.
type icmpWatch struct{ conn syscall.RawConn }

func watchICMP(conn *net.UDPConn) *icmpWatch {
	raw, _ := conn.SyscallConn() // these fail only on a closed socket
	_ = raw.Control(func(fd uintptr) { queueErrors(int(fd), conn.LocalAddr().(*net.UDPAddr).IP.To4() == nil) })
	return &icmpWatch{raw}
}

// explains reports whether an error says that the peer is unreachable. It empties the
// socket's queue of errors, which would take the room of datagrams.
func (w *icmpWatch) explains(err error) bool {
	_ = w.conn.Control(func(fd uintptr) { readErrorQueue(int(fd), func(Bounce) {}) })
	errno, ok := errors.AsType[unix.Errno](err)
	return ok && isUnreachable(errno)
}
