package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"runtime"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/uring"
)

const (
	costBatch  = 64 // as in the engine; it fits a default receive buffer
	costRounds = 1001
)

// method does something costBatch times, and returns how often it failed.
type method struct {
	name    string
	packets int // that it should deliver
	run     func() int
}

// printCosts prints the median of interleaved rounds. On loopback the sender
// also pays for delivery to the receiver's socket, but not for reading it.
func printCosts(w io.Writer) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	sink, to, err := openSocket(loopback)
	if err != nil {
		return err
	}
	streams := make([]stream, costBatch)
	for i := range streams {
		fd, _, err := openSocket(loopback)
		if err != nil {
			return err
		}
		if err := connect(fd, to); err != nil {
			return err
		}
		streams[i] = stream{fd, newPacket()}
	}
	shared, _, err := openSocket(loopback)
	if err != nil {
		return err
	}
	ring, err := uring.New(costBatch)
	if err != nil {
		return err
	}
	defer ring.Close()

	methods := []method{
		{"An empty system call", 0, emptyCalls},
		{"A packet by `send`, a socket a stream", costBatch, func() int { return sendEach(streams) }},
		{"A packet by io_uring, a socket a stream", costBatch, func() int { return sendAll(ring, streams) }},
		{"A packet by `sendmmsg`, one socket", costBatch, sendMany(shared, streams, to)},
	}
	times := make([][]time.Duration, len(methods))
	for range costRounds {
		for i, m := range methods {
			start := time.Now()
			failed := m.run()
			times[i] = append(times[i], time.Since(start))
			if got := drain(sink, m.packets-failed); got != m.packets {
				return fmt.Errorf("%s: %d of %d packets arrived", m.name, got, m.packets)
			}
		}
	}
	fmt.Fprintf(w, "| On loopback, %d at a time | Cost |\n|---|--:|\n", costBatch)
	for i, m := range methods {
		slices.Sort(times[i])
		fmt.Fprintf(w, "| %s | %d ns |\n", m.name, times[i][costRounds/2].Nanoseconds()/costBatch)
	}
	return nil
}

func emptyCalls() int {
	for range costBatch {
		unix.RawSyscallNoError(unix.SYS_GETPPID, 0, 0, 0)
	}
	return 0
}

func sendEach(streams []stream) (refused int) {
	for i := range streams {
		s := &streams[i]
		_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd), uintptr(unsafe.Pointer(&s.packet)), uintptr(len(s.packet)), 0, 0, 0)
		if errno != 0 {
			refused++
		}
	}
	return refused
}

// message is struct mmsghdr.
type message struct {
	header unix.Msghdr
	_      uint32
}

// sendMany addresses each packet, as a port that callers share must.
func sendMany(fd int, streams []stream, to netip.AddrPort) func() int {
	var address [unix.SizeofSockaddrInet4]byte
	binary.NativeEndian.PutUint16(address[:], unix.AF_INET)
	binary.BigEndian.PutUint16(address[2:], to.Port())
	copy(address[4:], to.Addr().AsSlice())
	messages := make([]message, len(streams))
	for i := range streams {
		data := &unix.Iovec{Base: &streams[i].packet[0]}
		data.SetLen(len(streams[i].packet))
		messages[i].header = unix.Msghdr{Name: &address[0], Namelen: uint32(len(address)), Iov: data, Iovlen: 1}
	}
	return func() int {
		sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), 0, 0, 0)
		if errno != 0 {
			return len(messages)
		}
		return len(messages) - int(sent)
	}
}

// drain reads up to want packets, and gives up after a second without one.
func drain(fd, want int) (got int) {
	var buffer [headerSize + payloadSize]byte
	for got < want {
		if _, err := unix.Read(fd, buffer[:]); err == nil {
			got++
		} else if ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 1000); ready == 0 {
			break
		}
	}
	return got
}
