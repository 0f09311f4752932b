//go:build !portable

package sink

import (
	"encoding/binary"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// KernelTimestamps says that arrival times are the kernel's, and so free of our own delays.
const KernelTimestamps = true

// clock reads the time that the kernel gives to arrivals.
func clock() time.Duration { return time.Duration(time.Now().UnixNano()) }

// socket stays outside Go's poller, which the sender would pay to wake.
type socket struct {
	fd      int
	port    uint16
	dropped uint32
}

func canBindAllLoopback() bool {
	s, err := bind(allLoopback, 0)
	if err == nil {
		s.close()
	}
	return err == nil
}

func bind(local place, port uint16) (*socket, error) {
	family, name := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{Addr: local.addr.As16(), Port: int(port)})
	if local.addr.Is4() {
		family, name = unix.AF_INET, &unix.SockaddrInet4{Addr: local.addr.As4(), Port: int(port)}
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	s := &socket{fd: fd}
	if err := s.bind(name, local.link); err != nil {
		s.close()
		return nil, os.NewSyscallError("bind", err)
	}
	return s, nil
}

func (s *socket) bind(name unix.Sockaddr, link string) error {
	if link != "" {
		if err := unix.BindToDevice(s.fd, link); err != nil {
			return err
		}
		if err := unix.SetsockoptInt(s.fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1); err != nil {
			return err
		}
	}
	if err := unix.Bind(s.fd, name); err != nil {
		return err
	}
	name, err := unix.Getsockname(s.fd)
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		s.port = uint16(name.Port)
	case *unix.SockaddrInet6:
		s.port = uint16(name.Port)
	}
	return err
}

// listen readies the socket to be read, and returns the size of the buffer that it got.
func (s *socket) listen(buffer int) int {
	set := func(option, value int) error { return unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, option, value) }
	// Every Linux that runs Go has these two.
	_, _ = set(unix.SO_TIMESTAMPNS, 1), set(unix.SO_RXQ_OVFL, 1)
	// The kernel doubles the size. Only CAP_NET_ADMIN may pass net.core.rmem_max.
	if set(unix.SO_RCVBUFFORCE, buffer/2) != nil {
		_ = set(unix.SO_RCVBUF, buffer/2)
	}
	got, _ := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	return got
}

func (s *socket) drops() int64 { return int64(s.dropped) }

func (s *socket) close() { unix.Close(s.fd) }

// read returns what is waiting, up to a batch.
func (s *socket) read(b *batch) []datagram {
	b.prepareToRead()
	count := b.call(unix.SYS_RECVMMSG, s.fd, 0, batchSize)
	b.used = count
	for i := range count {
		d, m := &b.datagrams[i], &b.messages[i]
		d.data, d.from = b.buffers[i][:m.size], b.names[i].addrPort()
		for control := b.controls[i][:m.header.Controllen]; len(control) >= unix.SizeofCmsghdr; {
			header := view[unix.Cmsghdr](control)
			data := control[unix.CmsgLen(0):]
			switch {
			case header.Level == unix.IPPROTO_IP && header.Type == unix.IP_PKTINFO:
				d.to = binary.BigEndian.Uint32(view[unix.Inet4Pktinfo](data).Addr[:])
			case header.Level == unix.SOL_SOCKET && header.Type == unix.SO_TIMESTAMPNS:
				d.at = time.Duration(view[unix.Timespec](data).Nano())
			case header.Level == unix.SOL_SOCKET && header.Type == unix.SO_RXQ_OVFL:
				s.dropped = *view[uint32](data)
			}
			control = control[min(len(control), unix.CmsgSpace(int(header.Len)-unix.CmsgLen(0))):]
		}
	}
	return b.datagrams[:count]
}

// write sends the first count datagrams back, and returns how many went.
func (s *socket) write(b *batch, count int) (sent int) {
	b.used = max(b.used, count)
	for i := range count {
		d, m := &b.datagrams[i], &b.messages[i].header
		b.vectors[i].SetLen(len(d.data))
		m.Namelen = b.names[i].set(d.from)
		m.SetControllen(0)
		if d.to != 0 {
			header := view[unix.Cmsghdr](b.controls[i][:])
			header.Level, header.Type = unix.IPPROTO_IP, unix.IP_PKTINFO
			header.SetLen(unix.CmsgLen(unix.SizeofInet4Pktinfo))
			*view[unix.Inet4Pktinfo](b.controls[i][unix.CmsgLen(0):]) = unix.Inet4Pktinfo{Spec_dst: addrOf(d.to).As4()}
			m.SetControllen(unix.CmsgSpace(unix.SizeofInet4Pktinfo))
		}
	}
	// sendmmsg stops at a datagram that fails, which is then passed over.
	for next := 0; next < count; {
		went := b.call(unix.SYS_SENDMMSG, s.fd, next, count-next)
		sent, next = sent+went, next+max(went, 1)
	}
	return sent
}
