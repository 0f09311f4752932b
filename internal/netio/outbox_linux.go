package netio

import (
	"errors"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

const outboxBufferSize = 64 << 20 // what waits for a neighbour that never answers must not fill it

// Outbox has the kernel send UDP from ports that have no socket of their own. It is safe for concurrent use.
type Outbox struct {
	ipv4, ipv6 int // raw sockets
	class      uint8
}

// OpenOutbox needs CAP_NET_RAW.
func OpenOutbox(class uint8) (*Outbox, error) {
	ipv4, err := openRaw(false, class)
	if err != nil {
		return nil, err
	}
	ipv6, err := openRaw(true, class)
	if err != nil && !errors.Is(err, unix.EAFNOSUPPORT) {
		closeAll(ipv4)
		return nil, err
	}
	return &Outbox{ipv4, ipv6, class}, nil
}

func openRaw(ipv6 bool, class uint8) (int, error) {
	fd, err := openUDP(unix.SOCK_RAW, ipv6, class)
	if err != nil {
		return -1, err
	}
	// It would be given a copy of all the host's UDP. Bound to a group that is only for examples (RFC 6676), it gets none.
	group := netip.MustParseAddrPort("233.252.0.1:0")
	if ipv6 {
		group = netip.MustParseAddrPort("[ff0e::db8:0:1]:0")
	}
	_ = callWithAddress(unix.SYS_BIND, fd, sockaddr.Of(group)) // the filter is enough
	attachFilter(fd, program{drop})
	discardQueued(fd)
	enlargeBuffers(fd, outboxBufferSize)
	return fd, nil
}

// SendBound binds a socket for one datagram, which costs several times as much as SendRaw.
func (o *Outbox) SendBound(from, to netip.AddrPort, payload []byte) error {
	fd, err := openUDP(unix.SOCK_DGRAM, from.Addr().Is6(), o.class)
	if err != nil {
		return err
	}
	defer closeAll(fd)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) // RTP and RTCP may leave one port at once
	if err := callWithAddress(unix.SYS_BIND, fd, sockaddr.Of(from)); err != nil {
		return err
	}
	return sendTo(fd, payload, to)
}

// SendRaw takes a UDP header with its checksum. The kernel's routing and IPsec do not see the ports in it.
func (o *Outbox) SendRaw(from, to netip.Addr, header [udpHeaderSize]byte, payload []byte) error {
	var source struct {
		unix.Cmsghdr
		info [unix.SizeofInet6Pktinfo]byte
	}
	fd := o.ipv4
	if from.Is4() {
		source.Level, source.Type = unix.SOL_IP, unix.IP_PKTINFO
		source.SetLen(unix.CmsgLen(unix.SizeofInet4Pktinfo))
		(*unix.Inet4Pktinfo)(unsafe.Pointer(&source.info)).Spec_dst = from.As4()
	} else {
		fd, source.Level, source.Type = o.ipv6, unix.SOL_IPV6, unix.IPV6_PKTINFO
		source.SetLen(unix.CmsgLen(unix.SizeofInet6Pktinfo))
		(*unix.Inet6Pktinfo)(unsafe.Pointer(&source.info)).Addr = from.As16()
	}
	destination, vectors := sockaddr.Of(netip.AddrPortFrom(to, 0)), [...]unix.Iovec{vectorOf(header[:]), vectorOf(payload)}
	m := unix.Msghdr{Name: &destination[0], Namelen: uint32(len(destination)), Iov: &vectors[0], Control: (*byte)(unsafe.Pointer(&source))}
	m.SetIovlen(len(vectors))
	m.SetControllen(int(source.Len))
	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&m)), unix.MSG_DONTWAIT)
	return errorOf(errno)
}

func (o *Outbox) Close() { closeAll(o.ipv4, o.ipv6) }
