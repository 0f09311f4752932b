package netio

import (
	"errors"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const outboxBufferSize = 64 << 20 // what waits for a neighbour that never answers must not fill it

// Outbox has the kernel send UDP from ports that have no socket of their own, through a raw socket
// for each family. It is safe for concurrent use.
type Outbox struct{ ipv4, ipv6 int }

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
	return &Outbox{ipv4, ipv6}, nil
}

func openRaw(ipv6 bool, class uint8) (int, error) {
	fd, err := openUDP(unix.SOCK_RAW, ipv6, class)
	if err != nil {
		return -1, err
	}
	attachFilter(fd, program{drop}) // it is offered all of the host's UDP
	discardQueued(fd)
	enlargeBuffers(fd, outboxBufferSize)
	return fd, nil
}

// Send takes a UDP header, which has the ports and the checksum, and its payload.
func (o *Outbox) Send(from, to netip.Addr, header [udpHeaderSize]byte, payload []byte) error {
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
	destination, vectors := toSockaddr(netip.AddrPortFrom(to, 0)), [...]unix.Iovec{vectorOf(header[:]), vectorOf(payload)}
	m := unix.Msghdr{Name: &destination[0], Namelen: uint32(len(destination)), Iov: &vectors[0], Control: (*byte)(unsafe.Pointer(&source))}
	m.SetIovlen(len(vectors))
	m.SetControllen(int(source.Len))
	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&m)), unix.MSG_DONTWAIT)
	return errorOf(errno)
}

func (o *Outbox) Close() { closeAll(o.ipv4, o.ipv6) }
