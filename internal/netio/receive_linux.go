package netio

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

const (
	receiveBatchSize = 16
	longestWait      = 10 * time.Second // more than RTCP is ever left unread
)

// arrivalStamp is the control message of SO_TIMESTAMPNS.
type arrivalStamp struct {
	header unix.Cmsghdr
	time   unix.Timespec
}

// stampArrivals has the kernel say when each datagram came. Failing that, it counts as it is read.
func stampArrivals(fd int) { _ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) }

// envelope is what the kernel fills in beside a datagram.
type envelope struct {
	vector  unix.Iovec
	control control
	from    sockaddr.Inet
}

// control is the control messages of a datagram, in the order in which the kernel writes them.
type control struct {
	stamp arrivalStamp
	_     unix.Cmsghdr
	to    sockaddr.Inet // at an inbox
}

func vectorOf(buffer []byte) unix.Iovec {
	vector := unix.Iovec{Base: unsafe.SliceData(buffer)}
	vector.SetLen(len(buffer))
	return vector
}

func (e *envelope) header() unix.Msghdr {
	header := unix.Msghdr{Name: &e.from[0], Namelen: uint32(len(e.from)), Iov: &e.vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&e.control))}
	header.SetControllen(int(unsafe.Sizeof(e.control)))
	return header
}

// arrival gives a datagram that was cut short as an empty one.
func (e *envelope) arrival(m *message, buffer []byte, now time.Time) Arrival {
	a := Arrival{Data: buffer[:m.size], From: e.from.AddrPort(), At: now}
	if m.header.Flags&unix.MSG_TRUNC != 0 {
		a.Data = nil
	}
	if m.header.Controllen > 0 { // the stamp is on the wall clock, which may have been set since
		if waited := time.Duration(now.UnixNano() - e.control.stamp.time.Nano()); waited > 0 && waited < longestWait {
			a.At = now.Add(-waited)
		}
	}
	return a
}

// receiveBatch is one goroutine's room for datagrams. One system call fills it, and shows
// without a second that no more are waiting.
type receiveBatch struct {
	count     int
	total     int // since its owner last cleared it
	readAt    time.Time
	messages  [receiveBatchSize]message
	envelopes [receiveBatchSize]envelope
	buffers   [receiveBatchSize][MaxReceiveSize]byte
}

func newReceiveBatch() *receiveBatch {
	b := &receiveBatch{count: receiveBatchSize}
	b.empty()
	return b
}

func (b *receiveBatch) empty() {
	for i := range b.count {
		b.envelopes[i].vector = vectorOf(b.buffers[i][:])
		b.messages[i].header = b.envelopes[i].header()
	}
	b.count = 0
}

// fill reports whether more may be waiting. An ICMP error comes before what is queued.
func (b *receiveBatch) fill(fd int) (more bool, errno unix.Errno) {
	b.empty()
	n, errno := receiveMessages(fd, b.messages[:], 0)
	if errno != 0 {
		return errno != unix.EAGAIN, errno
	}
	b.count, b.total, b.readAt = n, b.total+n, time.Now()
	return n == receiveBatchSize, 0
}

func (b *receiveBatch) arrival(i int) Arrival {
	return b.envelopes[i].arrival(&b.messages[i], b.buffers[i][:], b.readAt)
}

// receiveOne is for a socket that is read too seldom to have a batch.
func receiveOne(fd int, buffer []byte) (Arrival, unix.Errno) {
	e := envelope{vector: vectorOf(buffer)}
	m := [1]message{{header: e.header()}}
	if _, errno := receiveMessages(fd, m[:], 0); errno != 0 {
		return Arrival{}, errno
	}
	return e.arrival(&m[0], buffer, time.Now()), 0
}

func receiveMessages(fd int, messages []message, flags uintptr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)),
		flags|unix.MSG_DONTWAIT, 0, 0)
	return int(n), errno
}
