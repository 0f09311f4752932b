package steer

import (
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
)

// What the programs keep in the registers that calls preserve.
const (
	context  = asm.R6
	rule     = asm.R7 // the entry of the destination port
	position = asm.R8 // in the frame, of the header that is read next
)

// What they keep on the stack.
const (
	source      = -16 // addresses, as in an entry
	destination = -32
	head        = -56 // the UDP header, the fixed RTP header, and one octet more
	key         = -60 // of a map
	scratch     = -88

	headSize = frame.UDPSize + netio.FixedHeaderSize + 1

	sourcePort      = head
	destinationPort = head + 2
	firstOctet      = head + frame.UDPSize
	secondOctet     = firstOctet + 1
	sequenceNumber  = firstOctet + 2
	payloadOctet    = firstOctet + netio.FixedHeaderSize
)

// Every program ends in these labels.
const (
	pass = "pass"
	drop = "drop"
)

type code = asm.Instructions

// label names the first of some instructions.
func label(name string, c ...asm.Instruction) code {
	c[0] = c[0].WithSymbol(name)
	return c
}

func clearStack() code {
	c := code{asm.Mov.Imm(asm.R0, 0)}
	for slot := int16(scratch); slot < 0; slot += 8 {
		c = append(c, asm.StoreMem(asm.RFP, slot, asm.R0, asm.DWord))
	}
	return c
}

func exit(name string, verdict int32) code {
	return label(name, asm.Mov.Imm(asm.R0, verdict), asm.Return())
}

// loadBig reads two octets from the stack, in network order.
func loadBig(to asm.Register, slot int16) code {
	return code{asm.LoadMem(to, asm.RFP, slot, asm.Half), asm.HostTo(asm.BE, to, asm.Half)}
}

// copyPacket copies to the stack from an offset past position. For a packet that is too short, R0 is not zero.
func copyPacket(loadBytes asm.BuiltinFunc, slot int16, offset, size int32) code {
	return code{
		asm.Mov.Reg(asm.R1, context),
		asm.Mov.Reg(asm.R2, position), asm.Add.Imm(asm.R2, offset),
		asm.Mov.Reg(asm.R3, asm.RFP), asm.Add.Imm(asm.R3, int32(slot)),
		asm.Mov.Imm(asm.R4, size),
		loadBytes.Call(),
	}
}

// storeMapped puts an IPv4 address on the stack in its IPv6 form (RFC 4291 §2.5.5.2).
// Like storeIPv6 it writes backwards: without CAP_PERFMON, Linux 6.1 refuses a store
// to part of eight octets whose start was stored before.
func storeMapped(slot int16, base asm.Register, offset int16) code {
	return code{
		asm.LoadMem(asm.R1, base, offset, asm.Word), asm.StoreMem(asm.RFP, slot+12, asm.R1, asm.Word),
		asm.StoreImm(asm.RFP, slot+10, -1, asm.Half), asm.StoreImm(asm.RFP, slot+8, 0, asm.Half),
		asm.StoreImm(asm.RFP, slot+4, 0, asm.Word), asm.StoreImm(asm.RFP, slot, 0, asm.Word),
	}
}

func storeIPv6(slot int16, base asm.Register, offset int16) (c code) {
	for word := int16(12); word >= 0; word -= 4 {
		c = append(c, asm.LoadMem(asm.R1, base, offset+word, asm.Word), asm.StoreMem(asm.RFP, slot+word, asm.R1, asm.Word))
	}
	return c
}

// lookUp puts in R0 what a map has for the key in R1.
func lookUp(m *ebpf.Map, missing string) code {
	return code{
		asm.StoreMem(asm.RFP, key, asm.R1, asm.Word),
		asm.LoadMapPtr(asm.R1, m.FD()), asm.Mov.Reg(asm.R2, asm.RFP), asm.Add.Imm(asm.R2, key),
		asm.FnMapLookupElem.Call(),
		asm.JEq.Imm(asm.R0, 0, missing),
	}
}

// findRule sets rule for the port in R1, and R1 to what it admits. A port below the range wraps round to one above it.
func (p *Programs) findRule(notOurs string) code {
	return slices.Concat(code{asm.Sub.Imm32(asm.R1, int32(p.firstPort))}, lookUp(p.rules, notOurs), code{
		asm.Mov.Reg(rule, asm.R0),
		asm.LoadMem(asm.R1, rule, admitsField, asm.Byte), asm.JEq.Imm(asm.R1, int32(Closed), notOurs),
	})
}

// passUnlessEqual compares an address on the stack with one of the rule.
func passUnlessEqual(slot, field int16) (c code) {
	for half := int16(0); half < 16; half += 8 {
		c = append(c, asm.LoadMem(asm.R1, asm.RFP, slot+half, asm.DWord), asm.LoadMem(asm.R2, rule, field+half, asm.DWord), asm.JNE.Reg(asm.R1, asm.R2, pass))
	}
	return c
}

// sift drops the head of a datagram that is only audio, and jumps to keep with any other.
func sift(keep string) code {
	const (
		second, payloadType = asm.R3, asm.R4
		notRTCP, notSampled = "notRTCP", "notSampled"
	)
	return slices.Concat(
		code{
			asm.LoadMem(second, asm.RFP, secondOctet, asm.Byte),
			asm.JLT.Imm(second, netio.FirstRTCPType, notRTCP), asm.JLE.Imm(second, netio.LastRTCPType, keep),
		},
		label(notRTCP,
			asm.Mov.Reg(payloadType, second), asm.And.Imm(payloadType, netio.PayloadTypeMask),
			asm.LoadMem(asm.R1, rule, eventTypeField, asm.Byte), asm.JEq.Reg(payloadType, asm.R1, keep),
			asm.LoadMem(asm.R1, rule, sampleMaskField, asm.Half), asm.JEq.Imm(asm.R1, 0, notSampled)),
		loadBig(asm.R2, sequenceNumber), code{asm.And.Reg(asm.R2, asm.R1), asm.JEq.Reg(asm.R2, asm.R1, keep)},
		label(notSampled,
			asm.LoadMem(asm.R1, rule, audioTypeField, asm.Byte), asm.JEq.Imm(asm.R1, none, drop),
			asm.JNE.Reg(payloadType, asm.R1, keep),
			asm.LoadMem(asm.R1, asm.RFP, firstOctet, asm.Byte), asm.JNE.Imm(asm.R1, netio.PlainRTP, keep), // or the payload begins later
			asm.LoadMem(asm.R1, asm.RFP, payloadOctet, asm.Byte), asm.RSh.Imm(asm.R1, netio.RequestShift),
			asm.LoadMem(asm.R2, rule, requestField, asm.Byte), asm.JNE.Reg(asm.R1, asm.R2, keep),
			asm.Ja.Label(drop)),
	)
}
