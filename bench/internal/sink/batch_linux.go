//go:build !portable

package sink

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// controlSize holds a timestamp, a drop count and a destination.
const controlSize = 96

// batch is the memory of one recvmmsg or sendmmsg.
type batch struct {
	messages  [batchSize]message
	controls  [batchSize][controlSize]byte
	vectors   [batchSize]unix.Iovec
	names     [batchSize]sockaddr
	buffers   [batchSize][maxDatagram]byte
	datagrams [batchSize]datagram
	used      int // the messages that the last call changed
}

// message is struct mmsghdr.
type message struct {
	header unix.Msghdr
	size   uint32
}

func newBatch() *batch {
	b := &batch{used: batchSize}
	for i := range b.messages {
		b.vectors[i].Base = &b.buffers[i][0]
		b.messages[i].header = unix.Msghdr{Name: &b.names[i][0], Iov: &b.vectors[i], Iovlen: 1, Control: &b.controls[i][0]}
	}
	return b
}

func (b *batch) prepareToRead() {
	for i := range b.used {
		b.vectors[i].SetLen(maxDatagram)
		b.messages[i].header.Namelen = unix.SizeofSockaddrInet6
		b.messages[i].header.SetControllen(controlSize)
	}
}

// call returns how many messages were moved. It never blocks, so the scheduler is not told.
func (b *batch) call(trap uintptr, fd, first, count int) int {
	moved, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&b.messages[first])), uintptr(count), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(moved)
}

// view reads or writes the start of a control buffer as a kernel structure.
func view[T any](data []byte) *T { return (*T)(unsafe.Pointer(&data[0])) }

// sockaddr is a struct sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (a *sockaddr) addrPort() netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:])), port)
}

func (a *sockaddr) set(to netip.AddrPort) (size uint32) {
	*a = sockaddr{}
	binary.BigEndian.PutUint16(a[2:], to.Port())
	if to.Addr().Is4() {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
		*(*[4]byte)(a[4:]) = to.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
	*(*[16]byte)(a[8:]) = to.Addr().As16()
	return unix.SizeofSockaddrInet6
}
