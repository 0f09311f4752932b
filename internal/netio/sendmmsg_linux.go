package netio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is struct mmsghdr.
type message struct {
	header unix.Msghdr
	size   uint32 // sent or received
}

// messageSender sends the packets of one shared socket with one system call.
type messageSender struct {
	HeapBatch
	messages [BatchSize]message
	vectors  [BatchSize]unix.Iovec
}

func (m *messageSender) Send(batch []Datagram) {
	for len(batch) > 0 {
		fd, count := batch[0].Handle, 0
		for ; count < len(batch) && batch[count].Handle == fd; count++ {
			d := &batch[count]
			to := &d.Port.(*sharedPort).to
			m.vectors[count].Base = &d.Data[0]
			m.vectors[count].SetLen(len(d.Data))
			m.messages[count].header = unix.Msghdr{Name: &to[0], Namelen: uint32(len(to)), Iov: &m.vectors[count], Iovlen: 1}
		}
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&m.messages)), uintptr(count), unix.MSG_DONTWAIT, 0, 0)
		clear(m.messages[:count]) // or closed ports would stay in memory
		// The call stops at a packet that it cannot send, and fails only if that is the first.
		if errno != 0 {
			batch[0].Refusal, sent = errno, 1
		}
		batch = batch[sent:]
	}
}

func (*messageSender) Close() {}
