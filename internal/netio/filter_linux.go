package netio

import "golang.org/x/sys/unix"

// A socket filter sees a datagram from its UDP header on.
const (
	sourcePortOffset = 0
	udpHeaderSize    = 8

	plainRTP        = 0x80 // the first octet, with no padding, extension or CSRC (RFC 3550 §5.1)
	payloadTypeMask = 0x7F
	maxEventsSize   = udpHeaderSize + 12 + 3*4 // a plain header and three events (RFC 4733 §2.3)

	maxFilterSources = 128 // a jump passes over 255 instructions at most
)

var (
	keep = unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: udpHeaderSize + MaxReceiveSize}
	drop = unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: 0}
)

// keepPayloadType has the kernel drop every other one. Given zero, it drops everything.
func keepPayloadType(fd int, payloadType uint8) {
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: udpHeaderSize + 1},
		{Code: unix.BPF_ALU | unix.BPF_AND | unix.BPF_K, K: payloadTypeMask},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(payloadType), Jf: 1},
		keep,
		drop,
	}
	if payloadType == 0 {
		program = program[len(program)-1:]
	}
	attachFilter(fd, program)
}

// dropAudio has the kernel drop packets that have a plain header and are too long for a
// telephone event, but for those from the given ports. Payload types cannot tell: each call has its own.
func dropAudio(fd int, exceptFrom map[uint16]int) {
	if len(exceptFrom) > maxFilterSources {
		detachFilter(fd)
		return
	}
	bySize := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: udpHeaderSize},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: plainRTP, Jf: 2},
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_LEN},
		{Code: unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K, K: maxEventsSize, Jt: 1},
	}
	program := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: sourcePortOffset}}
	for port := range exceptFrom {
		toKeep := len(exceptFrom) - len(program) + len(bySize)
		program = append(program, unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(port), Jt: uint8(toKeep)})
	}
	attachFilter(fd, append(append(program, bySize...), keep, drop))
}

// attachFilter only saves work, so it may fail. The socket is then left with no filter.
func attachFilter(fd int, program []unix.SockFilter) {
	if unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}) != nil {
		detachFilter(fd)
	}
}

func detachFilter(fd int) {
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0) // fails if there is none
}
