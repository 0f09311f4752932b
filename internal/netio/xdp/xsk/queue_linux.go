package xsk

import (
	"errors"
	"math/bits"
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	chunkSize       = 2048 // the least that the kernel allows; no frame may lie across two
	chunksPerSocket = 256

	// A driver in zero-copy mode receives into our memory too, and copies out what is for the
	// kernel. Without these chunks the queue would receive nothing.
	receiveChunks = 4096

	// The kernel frees a queue some time after its last socket has closed.
	releasePatience = 2 * time.Second
	releasePoll     = 10 * time.Millisecond
)

// Mode is how a driver gets at the frames.
type Mode uint16

const (
	Copy     Mode = unix.XDP_COPY
	ZeroCopy Mode = unix.XDP_ZEROCOPY
)

func (m Mode) String() string {
	if m == ZeroCopy {
		return "zero-copy"
	}
	return "copy"
}

// BestMode is the one to try on an interface. In zero-copy mode the host would lose
// every frame that comes in and does not fit a chunk, less the kernel's headroom.
func BestMode(mtu int) Mode {
	const headroom, linkHeaders = 256, 128
	if mtu > chunkSize-headroom-linkHeaders {
		return Copy
	}
	return ZeroCopy
}

// Queue is the sockets on one transmit queue of a network interface. The kernel has them share
// their memory (UMEM), and the ring that tells which frames have gone.
type Queue struct {
	Sockets []*Socket
	Mode    Mode

	memory []byte
	unsent []atomic.Int32 // the frames in each chunk that the kernel has yet to finish with
	fill   ring[uint64]

	reaping    sync.Mutex // only ever tried
	completion ring[uint64]
}

// OpenQueue gives a queue so many sockets, in copy mode if the driver lacks the best.
func OpenQueue(link, queue, sockets int, best Mode) (*Queue, error) {
	address := unix.SockaddrXDP{Ifindex: uint32(link), QueueID: uint32(queue)}
	for deadline := time.Now().Add(releasePatience); ; time.Sleep(releasePoll) {
		q, err := openInMode(best, address, sockets)
		if err != nil && best != Copy && !errors.Is(err, unix.EBUSY) {
			q, err = openInMode(Copy, address, sockets)
		}
		if !errors.Is(err, unix.EBUSY) || time.Now().After(deadline) {
			return q, err
		}
	}
}

func openInMode(mode Mode, address unix.SockaddrXDP, sockets int) (_ *Queue, err error) {
	q := &Queue{Mode: mode, unsent: make([]atomic.Int32, sockets*chunksPerSocket)}
	defer func() {
		if err != nil {
			q.Close()
		}
	}()
	for i := range sockets {
		s := &Socket{queue: q, firstChunk: i * chunksPerSocket}
		if s.fd, err = openSocket(); err != nil {
			return nil, err
		}
		q.Sockets = append(q.Sockets, s)
		if i == 0 {
			address.Flags = uint16(mode) | unix.XDP_USE_NEED_WAKEUP
			if err := q.registerMemory(s.fd); err != nil {
				return nil, err
			}
		} else {
			address.Flags, address.SharedUmemFD = unix.XDP_SHARED_UMEM, uint32(q.Sockets[0].fd)
		}
		if err := s.bind(&address); err != nil {
			return nil, err
		}
	}
	return q, nil
}

func (q *Queue) registerMemory(fd int) (err error) {
	var spare int
	if q.Mode == ZeroCopy {
		spare = receiveChunks
	}
	if q.memory, err = unix.Mmap(-1, 0, (len(q.unsent)+spare)*chunkSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS); err != nil {
		return os.NewSyscallError("mmap", err)
	}
	umem := unix.XDPUmemReg{Addr: uint64(uintptr(unsafe.Pointer(&q.memory[0]))), Len: uint64(len(q.memory)), Size: chunkSize}
	if _, _, errno := unix.Syscall6(unix.SYS_SETSOCKOPT, uintptr(fd), unix.SOL_XDP, unix.XDP_UMEM_REG,
		uintptr(unsafe.Pointer(&umem)), unsafe.Sizeof(umem), 0); errno != 0 {
		return os.NewSyscallError("setsockopt XDP_UMEM_REG", errno)
	}
	sockets := len(q.unsent) / chunksPerSocket
	if err := errors.Join(q.fill.open(fd, fillRing, max(spare, 1)), q.completion.open(fd, completionRing, ringSize<<bits.Len(uint(sockets-1)))); err != nil {
		return err
	}
	for i := range spare {
		q.fill.entries[i] = uint64(len(q.unsent)+i) * chunkSize
	}
	q.fill.producer.Store(uint32(spare))
	return nil
}

// reap frees the frames that have gone, whichever socket sent them.
func (q *Queue) reap() {
	if !q.reaping.TryLock() {
		return
	}
	next, end := q.completion.consumer.Load(), q.completion.producer.Load()
	for next != end {
		first, chunk := next, *q.completion.at(next)/chunkSize
		for next != end && *q.completion.at(next)/chunkSize == chunk {
			next++
		}
		q.unsent[chunk].Add(-int32(next - first))
	}
	q.completion.consumer.Store(end)
	q.reaping.Unlock()
}

// Gone reports, once, that the queue's interface has been removed. Another may have its index by then.
func (q *Queue) Gone() bool {
	errno, _ := unix.GetsockoptInt(q.Sockets[0].fd, unix.SOL_SOCKET, unix.SO_ERROR)
	return errno != 0
}

// Close closes the sockets too. None may be in use.
func (q *Queue) Close() {
	for _, s := range q.Sockets {
		s.transmit.close()
		_ = unix.Close(s.fd)
	}
	q.fill.close()
	q.completion.close()
	_ = unix.Munmap(q.memory) // fails only if it was never mapped
}
