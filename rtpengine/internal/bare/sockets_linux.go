package main

import (
	"net"
	"net/netip"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/uring"
)

const ringSize = 1024 // so that a slot is one system call

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// sockets gives each stream a connected socket, and sends through io_uring.
type sockets struct {
	slots [slotCount][]stream
	ring  *uring.Ring
}

type stream struct {
	fd     int
	packet packet
}

func (s *sockets) add(number int, to netip.AddrPort) (from netip.AddrPort, slot int, err error) {
	slot = number % slotCount
	local, err := localAddressFor(to)
	if err != nil {
		return from, slot, err
	}
	fd, from, err := openSocket(local)
	if err != nil {
		return from, slot, err
	}
	if err := connect(fd, to); err != nil {
		return from, slot, err
	}
	s.slots[slot] = append(s.slots[slot], stream{fd, newPacket()})
	// What callers send is never read, so it should not pile up.
	return from, slot, os.NewSyscallError("setsockopt", unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0))
}

func (s *sockets) start() (err error) {
	s.ring, err = uring.New(ringSize)
	return err
}

func (s *sockets) sendSlot(slot int) { sendAll(s.ring, s.slots[slot]) }

// sendAll returns how many packets the kernel refused.
func sendAll(ring *uring.Ring, streams []stream) (refused int) {
	for batch := range slices.Chunk(streams, ringSize) {
		for i := range batch {
			batch[i].packet.advance()
			ring.Queue(batch[i].fd, batch[i].packet[:])
		}
		refused += len(ring.Submit())
	}
	return refused
}

func localAddressFor(to netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		return netip.Addr{}, err
	}
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr(), conn.Close()
}

// openSocket binds a free UDP port.
func openSocket(local netip.Addr) (int, netip.AddrPort, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, netip.AddrPort{}, os.NewSyscallError("socket", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: local.As4()}); err != nil {
		return 0, netip.AddrPort{}, os.NewSyscallError("bind", err)
	}
	name, err := unix.Getsockname(fd)
	if err != nil {
		return 0, netip.AddrPort{}, os.NewSyscallError("getsockname", err)
	}
	return fd, netip.AddrPortFrom(local, uint16(name.(*unix.SockaddrInet4).Port)), nil
}

func connect(fd int, to netip.AddrPort) error {
	return os.NewSyscallError("connect", unix.Connect(fd, &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}))
}
