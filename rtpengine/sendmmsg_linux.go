package rtpengine

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is struct mmsghdr.
type message struct {
	header unix.Msghdr
	_      uint32 // bytes sent
}

// messageSender sends the packets of one shared socket with one system call.
type messageSender struct {
	messages [batchSize]message
	vectors  [batchSize]unix.Iovec
}

func (m *messageSender) send(batch []packet) {
	for len(batch) > 0 {
		pair, count := batch[0].stream.sockets.(*sharedSockets).pair, 0
		for ; count < len(batch); count++ {
			p := &batch[count]
			sockets := p.stream.sockets.(*sharedSockets)
			if sockets.pair != pair {
				break
			}
			m.vectors[count].Base = &p.buffer[0]
			m.vectors[count].SetLen(p.size)
			m.messages[count].header = unix.Msghdr{Name: &sockets.to[0], Namelen: uint32(len(sockets.to)), Iov: &m.vectors[count], Iovlen: 1}
		}
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(pair.media), uintptr(unsafe.Pointer(&m.messages)), uintptr(count), unix.MSG_DONTWAIT, 0, 0)
		clear(m.messages[:count]) // or closed streams would stay in memory
		// The call stops at a packet that it cannot send, and fails only if that is the first.
		if errno != 0 {
			batch[0].refused, sent = true, 1
		}
		batch = batch[sent:]
	}
}

func (*messageSender) close() {}
