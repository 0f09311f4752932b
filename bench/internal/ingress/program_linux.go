package ingress

import (
	"encoding/binary"
	"net/netip"
	"runtime"
	"slices"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

// Offsets in struct __sk_buff.
const skbLength, skbPacketType, skbData, skbDataEnd = 0, 4, 76, 80

// Offsets in a frame whose IPv4 header has no options.
const (
	etherTypeAt   = 12
	ipAt          = 14
	fragmentAt    = ipAt + 6
	protocolAt    = ipAt + 9
	destinationAt = ipAt + 16
	udpAt         = ipAt + 20
	portAt        = udpAt + 2
	udpLengthAt   = udpAt + 4
	rtpAt         = udpAt + 8
)

const (
	plainIPv4    = 0x45 // version 4, five words
	fragmentBits = 0x3fff
	plainRTP     = 0x80 // version 2, with no padding, extension or contributors
)

// The registers that outlast a call of a helper. Each of the last two has a second use.
const (
	frame  = asm.R6
	stream = asm.R7
	skb    = asm.R8
	size   = asm.R8
	end    = asm.R9
	ring   = asm.R9
)

const pass, consume = "pass", "consume"

func (l *Log) program(bed *testbed.Bed, streams int, port uint16) asm.Instructions {
	return slices.Concat(requireUDP(), findStream(bed, streams, port), requireRTP(), l.note(), asm.Instructions{
		asm.Mov.Imm(asm.R0, testbed.Consume).WithSymbol(consume),
		asm.Return(),
		asm.Mov.Imm(asm.R0, testbed.Pass).WithSymbol(pass),
		asm.Return(),
	})
}

// requireUDP sets skb, frame and end.
func requireUDP() asm.Instructions {
	return slices.Concat(
		asm.Instructions{
			asm.Mov.Reg(skb, asm.R1),
			asm.LoadMem(frame, skb, skbData, asm.Word),
			asm.LoadMem(end, skb, skbDataEnd, asm.Word),
			asm.LoadMem(asm.R1, skb, skbPacketType, asm.Word),
			asm.JNE.Imm(asm.R1, unix.PACKET_HOST, pass), // it is for another MAC address
		},
		requireLength(rtpAt),
		require(etherTypeAt, asm.Half, unix.ETH_P_IP),
		require(ipAt, asm.Byte, plainIPv4),
		require(protocolAt, asm.Byte, unix.IPPROTO_UDP),
		load(asm.R1, fragmentAt, asm.Half),
		asm.Instructions{asm.JSet.Imm(asm.R1, fragmentBits, pass)},
	)
}

// findStream sets stream.
func findStream(bed *testbed.Bed, streams int, port uint16) asm.Instructions {
	hostBits := int32(32 - bed.Discarded.Bits())
	return slices.Concat(
		load(stream, destinationAt, asm.Word),
		asm.Instructions{
			asm.Mov.Reg(asm.R1, stream),
			asm.RSh.Imm(asm.R1, hostBits),
			asm.JEq.Imm(asm.R1, numberOf(bed.Discarded.Addr())>>hostBits, consume),
			asm.Sub.Imm32(stream, numberOf(bed.Measured.Addr().Next())),
			asm.JGE.Imm(stream, int32(streams), pass),
			asm.Mov.Reg(asm.R1, stream),
			asm.Mod.Imm32(asm.R1, SampleEvery),
			asm.JEq.Imm(asm.R1, 0, pass),
		},
		load(asm.R1, portAt, asm.Half),
		asm.Instructions{
			asm.JEq.Imm(asm.R1, int32(port)+1, consume),
			asm.JNE.Imm(asm.R1, int32(port), pass),
		},
	)
}

// requireRTP sets size.
func requireRTP() asm.Instructions {
	return slices.Concat(
		requireLength(rtpAt+int32(len(Arrival{}.Start))),
		require(rtpAt, asm.Byte, plainRTP),
		load(asm.R1, udpLengthAt, asm.Half),
		asm.Instructions{
			asm.LoadMem(size, skb, skbLength, asm.Word),
			asm.Add.Imm(asm.R1, udpAt),
			asm.JNE.Reg(asm.R1, size, pass),
			asm.Sub.Imm(size, rtpAt),
		},
	)
}

// note adds an Arrival to this core's ring. Nothing else runs on the core meanwhile.
func (l *Log) note() asm.Instructions {
	const keyAt, timeAt = -4, -16 // on the stack
	var (
		c                cursor
		a                Arrival
		written, dropped = int16(unsafe.Offsetof(c.written)), int16(unsafe.Offsetof(c.dropped))
	)
	lookUp := func(m *ebpf.Map) asm.Instructions {
		return asm.Instructions{
			asm.StoreMem(asm.RFP, keyAt, asm.R0, asm.Word),
			asm.LoadMapPtr(asm.R1, m.FD()),
			asm.Mov.Reg(asm.R2, asm.RFP),
			asm.Add.Imm(asm.R2, keyAt),
			asm.FnMapLookupElem.Call(),
			asm.JEq.Imm(asm.R0, 0, consume),
		}
	}
	program := slices.Concat(
		asm.Instructions{
			asm.FnKtimeGetNs.Call(),
			asm.StoreMem(asm.RFP, timeAt, asm.R0, asm.DWord),
			asm.FnGetSmpProcessorId.Call(),
		},
		lookUp(l.cursors.Map),
		asm.Instructions{
			asm.Mov.Reg(ring, asm.R0),
			asm.LoadMem(asm.R1, ring, written, asm.DWord),
			asm.LoadMem(asm.R2, ring, int16(unsafe.Offsetof(c.read)), asm.DWord),
			asm.Add.Imm(asm.R2, int32(l.ringSize)),
			asm.JLT.Reg(asm.R1, asm.R2, "room"),
		},
		increment(dropped),
		asm.Instructions{
			asm.Ja.Label(consume),
			asm.And.Imm(asm.R1, int32(l.ringSize-1)).WithSymbol("room"),
			asm.LoadMem(asm.R0, asm.RFP, keyAt, asm.Word),
			asm.Mul.Imm(asm.R0, int32(l.ringSize)),
			asm.Add.Reg(asm.R0, asm.R1),
		},
		lookUp(l.arrivals.Map),
		asm.Instructions{
			asm.LoadMem(asm.R1, asm.RFP, timeAt, asm.DWord),
			asm.StoreMem(asm.R0, int16(unsafe.Offsetof(a.At)), asm.R1, asm.DWord),
			asm.StoreMem(asm.R0, int16(unsafe.Offsetof(a.Stream)), stream, asm.Word),
			asm.StoreMem(asm.R0, int16(unsafe.Offsetof(a.Size)), size, asm.Word),
		},
	)
	for i := int16(0); i < int16(len(a.Start)); i += 4 {
		program = append(program,
			asm.LoadMem(asm.R1, frame, rtpAt+i, asm.Word),
			asm.StoreMem(asm.R0, int16(unsafe.Offsetof(a.Start))+i, asm.R1, asm.Word))
	}
	return append(program, increment(written)...)
}

// increment counts in the ring's cursor, and is seen after all that was stored before. On amd64
// every store is, and an atomic one would have the sender wait for the ring's memory.
func increment(field int16) asm.Instructions {
	if runtime.GOARCH != "amd64" {
		return asm.Instructions{asm.Mov.Imm(asm.R1, 1), asm.FetchAdd.Mem(ring, asm.R1, asm.DWord, field)}
	}
	return asm.Instructions{
		asm.LoadMem(asm.R1, ring, field, asm.DWord),
		asm.Add.Imm(asm.R1, 1),
		asm.StoreMem(ring, field, asm.R1, asm.DWord),
	}
}

func requireLength(bytes int32) asm.Instructions {
	return asm.Instructions{asm.Mov.Reg(asm.R1, frame), asm.Add.Imm(asm.R1, bytes), asm.JGT.Reg(asm.R1, end, pass)}
}

func require(at int16, width asm.Size, value int32) asm.Instructions {
	return append(load(asm.R1, at, width), asm.JNE.Imm(asm.R1, value, pass))
}

// load reads a field of the frame as a number.
func load(into asm.Register, at int16, width asm.Size) asm.Instructions {
	if width == asm.Byte {
		return asm.Instructions{asm.LoadMem(into, frame, at, width)}
	}
	return asm.Instructions{asm.LoadMem(into, frame, at, width), asm.HostTo(asm.BE, into, width)}
}

func numberOf(addr netip.Addr) int32 { return int32(binary.BigEndian.Uint32(addr.AsSlice())) }
