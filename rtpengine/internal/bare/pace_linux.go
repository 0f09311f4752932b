package main

import (
	"encoding/binary"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/uring"
)

const (
	slotTime    = 2 * time.Millisecond
	slotCount   = 10   // in 20 ms
	ringSize    = 1024 // so that a slot is one system call
	headerSize  = 12
	payloadSize = 160
)

// stream keeps its packet, and changes only the header between sends.
type stream struct {
	fd     int
	packet [headerSize + payloadSize]byte
}

// newStream makes a stream of PCMU silence (RFC 3550 section 5.1, RFC 3551).
func newStream(fd int) stream {
	s := stream{fd: fd}
	s.packet[0] = 2 << 6
	binary.BigEndian.PutUint32(s.packet[8:], rand.Uint32())
	for i := range payloadSize {
		s.packet[headerSize+i] = 0xff
	}
	return s
}

func (s *stream) advance() {
	sequence, timestamp := s.packet[2:], s.packet[4:]
	binary.BigEndian.PutUint16(sequence, binary.BigEndian.Uint16(sequence)+1)
	binary.BigEndian.PutUint32(timestamp, binary.BigEndian.Uint32(timestamp)+payloadSize)
}

// pace returns only if it cannot start.
func pace(slots *[slotCount][]stream) error {
	runtime.LockOSThread()
	ring, err := uring.New(ringSize)
	if err != nil {
		return err
	}
	var start unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &start); err != nil {
		return os.NewSyscallError("clock_gettime", err)
	}
	for tick := int64(0); ; tick++ {
		sleepUntil(unix.NsecToTimespec(start.Nano() + tick*int64(slotTime)))
		sendAll(ring, slots[tick%slotCount])
	}
}

// sendAll returns how many packets the kernel refused.
func sendAll(ring *uring.Ring, streams []stream) (refused int) {
	for batch := range slices.Chunk(streams, ringSize) {
		for i := range batch {
			batch[i].advance()
			ring.Queue(batch[i].fd, batch[i].packet[:])
		}
		refused += len(ring.Submit())
	}
	return refused
}

// sleepUntil does not tell Go's scheduler, which has nothing else to run.
func sleepUntil(deadline unix.Timespec) {
	for errno := unix.EINTR; errno == unix.EINTR; {
		_, _, errno = unix.RawSyscall6(unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME,
			uintptr(unsafe.Pointer(&deadline)), 0, 0, 0)
	}
}
