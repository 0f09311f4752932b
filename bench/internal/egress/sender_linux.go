package egress

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"time"
	"unsafe"

	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netns"
)

const (
	// BatchSize is the most packets that may be queued.
	BatchSize = 64

	maxFrameSize = 256 // holds 20 ms of G.711 in SRTP

	decoyMark = 1
	// decoyEvery is in bursts. It shares no factor with the bursts in a packet time.
	decoyEvery = 17
)

// Sender is not safe for concurrent use.
type Sender struct {
	real, decoy *socket

	ethernet frame.Ethernet
	frames   [BatchSize][maxFrameSize]byte
	vectors  [BatchSize]unix.Iovec
	messages [BatchSize]message
	queued   int
	filled   int // frames that have ever been

	bursts    int
	burstSize int // so far
}

// message is struct mmsghdr.
type message struct {
	header unix.Msghdr
	_      uint32
}

// socket keeps account of the time that sending takes.
type socket struct {
	fd      int
	spent   time.Duration
	packets int
}

// Open sends from the callers' end of a wire.
func Open(bed *testbed.Bed) (*Sender, error) {
	s := new(Sender)
	if err := s.open(bed); err != nil {
		s.Close()
		return nil, fmt.Errorf("the callers' egress: %w", err)
	}
	return s, nil
}

func (s *Sender) open(bed *testbed.Bed) (err error) {
	near, errNear := bed.Callers.Veth()
	far, errFar := bed.Server.Veth()
	if err := errors.Join(errNear, errFar); err != nil {
		return err
	}
	s.ethernet = frame.NewEthernet(frame.MAC(near.HardwareAddr), frame.MAC(far.HardwareAddr))
	for i := range s.frames {
		s.vectors[i].Base = &s.frames[i][0]
		s.messages[i].header = unix.Msghdr{Iov: &s.vectors[i], Iovlen: 1}
	}
	if s.real, err = openSocket(bed.Callers, near.Index, 0); err != nil {
		return err
	}
	if s.decoy, err = openSocket(bed.Callers, near.Index, decoyMark); err != nil {
		return err
	}
	const skbMark = 8 // in struct __sk_buff
	return bed.Callers.Filter(testbed.Egress, asm.Instructions{
		asm.LoadMem(asm.R1, asm.R1, skbMark, asm.Word),
		asm.Mov.Imm(asm.R0, testbed.Pass),
		asm.JNE.Imm(asm.R1, decoyMark, "done"),
		asm.Mov.Imm(asm.R0, testbed.Consume),
		asm.Return().WithSymbol("done"),
	})
}

func openSocket(host testbed.Host, link, mark int) (*socket, error) {
	const buffer = 4 << 20
	// With no protocol, it receives nothing.
	fd, err := netns.Open(host.Namespace, func() (int, error) {
		return unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	})
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	return &socket{fd: fd}, errors.Join(
		unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: link}),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, mark),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, buffer),
	)
}

// Burst is to be called on waking, before each run of batches. Decoys go then, so that they meet
// caches as cold as real packets do.
func (s *Sender) Burst() {
	if s.burstSize == 0 {
		return
	}
	if s.bursts++; s.followsDecoys() {
		for left := s.burstSize; left > 0; left -= s.filled {
			s.decoy.record(s.send(s.decoy.fd, min(left, s.filled)))
		}
	}
	s.burstSize = 0
}

func (s *Sender) followsDecoys() bool { return s.bursts%decoyEvery == 1 }

// Queue adds a datagram to the batch. Both addresses must be IPv4.
func (s *Sender) Queue(from, to netip.AddrPort, payload []byte) {
	flow := frame.NewFlow(from, to, 0)
	size := flow.Size(&s.ethernet, payload)
	flow.Write(s.frames[s.queued][:size], &s.ethernet, payload)
	s.vectors[s.queued].SetLen(size)
	s.queued++
}

// Flush sends the batch, and returns how many packets went.
func (s *Sender) Flush() int {
	sent, spent := s.send(s.real.fd, s.queued)
	if !s.followsDecoys() { // which have warmed the caches
		s.real.record(sent, spent)
	}
	s.filled, s.burstSize, s.queued = max(s.filled, s.queued), s.burstSize+s.queued, 0
	return sent
}

func (s *Sender) send(fd, count int) (sent int, spent time.Duration) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	began := threadTime()
	// sendmmsg stops at a frame that fails, which is then passed over. It never blocks.
	for next := 0; next < count; {
		went, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&s.messages[next])), uintptr(count-next), 0, 0, 0)
		if errno != 0 {
			went = 0
		}
		sent, next = sent+int(went), next+max(int(went), 1)
	}
	return sent, threadTime() - began
}

// threadTime stands still while a server that we woke has our core.
func threadTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // every Linux has it
	return time.Duration(now.Nano())
}

// TakeReceiveCost returns the CPU time that the server's side has spent on a packet, on average
// since the last call. It is zero if too few were sent to tell.
func (s *Sender) TakeReceiveCost() (cost time.Duration) {
	if s.real.packets > 0 && s.decoy.packets > 0 {
		cost = max(0, s.real.spent/time.Duration(s.real.packets)-s.decoy.spent/time.Duration(s.decoy.packets))
	}
	*s.real, *s.decoy, s.bursts = socket{fd: s.real.fd}, socket{fd: s.decoy.fd}, 0
	return cost
}

func (s *socket) record(packets int, spent time.Duration) {
	s.packets, s.spent = s.packets+packets, s.spent+spent
}

func (s *Sender) Close() {
	for _, socket := range []*socket{s.real, s.decoy} {
		if socket != nil {
			unix.Close(socket.fd)
		}
	}
}
