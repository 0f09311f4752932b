package netio

import (
	"slices"

	"golang.org/x/sys/unix"
)

// A socket filter sees a datagram from its UDP header on.
const (
	sourcePortOffset  = 0
	udpHeaderSize     = 8
	payloadTypeOffset = udpHeaderSize + 1
	sequenceOffset    = udpHeaderSize + 2
)

// program is classic BPF. Each part of a filter either decides, or goes on to the next.
type program = []unix.SockFilter

var (
	keep = unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: 1 << 16}
	drop = unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: 0}

	loadLength      = unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_LEN}
	loadPayloadType = program{load(unix.BPF_B, payloadTypeOffset), compute(unix.BPF_AND, PayloadTypeMask)}

	keepRTCP = slices.Concat(program{load(unix.BPF_B, payloadTypeOffset)},
		when(unix.BPF_JGE, FirstRTCPType, unless(unix.BPF_JGT, LastRTCPType, keep)...))

	// loadPayloadOctet loads the first, as PayloadOffset finds it.
	loadPayloadOctet = slices.Concat(
		program{{Code: unix.BPF_LDX | unix.BPF_B | unix.BPF_MSH, K: udpHeaderSize}, load(unix.BPF_B, udpHeaderSize)},
		when(unix.BPF_JSET, extensionBit,
			unix.SockFilter{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_IND, K: udpHeaderSize + FixedHeaderSize + 2},
			compute(unix.BPF_ADD, 1), compute(unix.BPF_MUL, 4),
			unix.SockFilter{Code: unix.BPF_ALU | unix.BPF_ADD | unix.BPF_X},
			unix.SockFilter{Code: unix.BPF_MISC | unix.BPF_TAX}),
		program{{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_IND, K: udpHeaderSize + FixedHeaderSize}})
)

func load(size uint16, offset uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_LD | size | unix.BPF_ABS, K: offset}
}

func compute(operation uint16, operand uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_ALU | operation | unix.BPF_K, K: operand}
}

// when runs some instructions if what was loaded passes a test.
func when(test uint16, operand uint32, then ...unix.SockFilter) program {
	return append(program{{Code: unix.BPF_JMP | test | unix.BPF_K, K: operand, Jf: uint8(len(then))}}, then...)
}

func unless(test uint16, operand uint32, then ...unix.SockFilter) program {
	return append(program{{Code: unix.BPF_JMP | test | unix.BPF_K, K: operand, Jt: uint8(len(then))}}, then...)
}

// keepOneIn keeps the last of each so many sequence numbers, a power of two.
func keepOneIn(n uint32) program {
	return append(program{load(unix.BPF_H, sequenceOffset), compute(unix.BPF_AND, n-1)}, when(unix.BPF_JEQ, n-1, keep)...)
}

// attachFilter only saves work, so it may fail. The socket is then left with no filter.
func attachFilter(fd int, p program) {
	if unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(p)), Filter: &p[0]}) != nil {
		detachFilter(fd)
	}
}

func detachFilter(fd int) {
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0) // fails if there is none
}
