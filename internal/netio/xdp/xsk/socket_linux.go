package xsk

import (
	"os"

	"golang.org/x/sys/unix"
)

const (
	ringSize  = 2048
	cacheLine = 64

	// In copy mode, frames count against the send buffer until the card has sent them.
	sendBufferSize = 4 << 20
	// leastBudget is how many frames one system call takes in copy mode, where that cannot be raised.
	leastBudget = 32
)

// Socket transmits for one goroutine at a time. It packs frames into its chunks, and takes the
// first chunk that is free, so that it goes round a few that stay in the processor's cache.
type Socket struct {
	fd         int
	queue      *Queue
	transmit   ring[unix.XDPDesc]
	firstChunk int

	produced    uint32 // frames reserved
	ringEnd     uint32 // what that may reach, as last seen
	chunk, room int    // the one being filled, and what is left of it
	uncounted   int32  // its frames that queue.unsent lacks
}

func openSocket() (int, error) {
	fd, err := unix.Socket(unix.AF_XDP, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	return fd, os.NewSyscallError("socket AF_XDP", err)
}

// Probe returns an error unless this process can open an AF_XDP socket.
func Probe() error {
	fd, err := openSocket()
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

func (s *Socket) bind(address *unix.SockaddrXDP) error {
	if err := s.transmit.open(s.fd, transmitRing, ringSize); err != nil {
		return err
	}
	// Without these two, Flush takes more system calls.
	_ = unix.SetsockoptInt(s.fd, unix.SOL_XDP, unix.XDP_MAX_TX_SKB_BUDGET, ringSize)
	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendBufferSize)
	return os.NewSyscallError("bind AF_XDP", unix.Bind(s.fd, address))
}

// Reserve returns a frame for the caller to fill before Flush, or nil if too many are still to be sent.
func (s *Socket) Reserve(size int) []byte {
	if s.produced == s.ringEnd {
		if s.ringEnd = s.transmit.consumer.Load() + ringSize; s.produced == s.ringEnd {
			return nil
		}
	}
	if size > s.room && (size > chunkSize || !s.takeChunk()) {
		return nil
	}
	start := (s.chunk+1)*chunkSize - s.room
	*s.transmit.at(s.produced) = unix.XDPDesc{Addr: uint64(start), Len: uint32(size)}
	s.produced++
	s.uncounted++
	s.room -= (size + cacheLine - 1) &^ (cacheLine - 1)
	return s.queue.memory[start : start+size]
}

func (s *Socket) takeChunk() bool {
	s.queue.unsent[s.chunk].Add(s.uncounted)
	s.uncounted = 0
	for chunk := s.firstChunk; chunk < s.firstChunk+chunksPerSocket; chunk++ {
		if s.queue.unsent[chunk].Load() == 0 {
			s.chunk, s.room = chunk, chunkSize
			return true
		}
	}
	return false
}

// Flush hands the frames to the driver. Any that it is too busy for go with the next Flush.
func (s *Socket) Flush() {
	waiting := s.produced - s.transmit.consumer.Load()
	s.transmit.producer.Store(s.produced)
	for tries := waiting/leastBudget + 1; waiting > 0 && tries > 0 && s.needsKick(); {
		switch _, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd), 0, 0, unix.MSG_DONTWAIT, 0, 0); errno {
		case unix.EAGAIN: // the budget is spent, or the card is busy
			tries--
		case unix.EBUSY: // the driver dropped a frame
			waiting--
		default:
			tries = 0
		}
	}
	s.queue.reap()
}

func (s *Socket) needsKick() bool {
	return s.queue.Mode == Copy || s.transmit.flags.Load()&unix.XDP_RING_NEED_WAKEUP != 0
}
