package steer

import (
	"slices"

	"github.com/cilium/ebpf/asm"

	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
)

// The verdicts of an XDP program.
const (
	xdpDrop = 1
	xdpPass = 2
)

// ingress is the XDP program. It drops only a datagram that has both addresses and both ports of a call.
func (p *Programs) ingress() code {
	return slices.Concat(
		code{asm.Mov.Reg(context, asm.R1)},
		readEthernet(), readIPv4(), readIPv6(),
		label("udp", readFrame(head, 0, headSize)...),
		loadBig(asm.R1, destinationPort), p.findRule(pass),
		code{asm.JNE.Imm(asm.R1, int32(NoAudio), pass)},
		passUnlessEqual(destination, localField), passUnlessEqual(source, peerField),
		loadBig(asm.R1, sourcePort), code{asm.LoadMem(asm.R2, rule, peerPortField, asm.Half), asm.JNE.Reg(asm.R1, asm.R2, pass)},
		sift(pass),
		exit(pass, xdpPass), exit(drop, xdpDrop),
	)
}

// readFrame uses a helper, since some kernels let only a process with CAP_PERFMON compare pointers into a frame.
func readFrame(slot int16, offset, size int32) code {
	return append(copyPacket(asm.FnXdpLoadBytes, slot, offset, size), asm.JNE.Imm(asm.R0, 0, pass))
}

// readEthernet leaves position at the EtherType, past any VLAN tags.
func readEthernet() code {
	c := code{asm.Mov.Imm(position, int32(frame.AddressesSize))}
	for tag := range frame.MaxTags + 1 {
		c = slices.Concat(c, readFrame(scratch, 0, frame.TypeSize), loadBig(asm.R1, scratch),
			code{asm.JEq.Imm(asm.R1, frame.TypeIPv4, "ipv4"), asm.JEq.Imm(asm.R1, frame.TypeIPv6, "ipv6")})
		if tag < frame.MaxTags {
			tagged := "tag" + string(rune('1'+tag))
			c = slices.Concat(c, code{asm.JEq.Imm(asm.R1, frame.TypeCustomerTag, tagged), asm.JNE.Imm(asm.R1, frame.TypeServiceTag, pass)},
				label(tagged, asm.Add.Imm(position, frame.TagSize)))
		}
	}
	return append(c, asm.Ja.Label(pass))
}

// readIPv4 passes packets that have options, and fragments (RFC 791 §3.1).
func readIPv4() code {
	const versionAndSize, fragment, protocol, sourceAddress, destinationAddress = scratch, scratch + 6, scratch + 9, scratch + 12, scratch + 16
	const moreFragmentsOrOffset = 0x3FFF
	return slices.Concat(
		label("ipv4", readFrame(scratch, frame.TypeSize, frame.IPv4Size)...),
		code{
			asm.LoadMem(asm.R1, asm.RFP, versionAndSize, asm.Byte), asm.JNE.Imm(asm.R1, 4<<4|frame.IPv4Size/4, pass),
			asm.LoadMem(asm.R1, asm.RFP, protocol, asm.Byte), asm.JNE.Imm(asm.R1, frame.ProtocolUDP, pass),
		},
		loadBig(asm.R1, fragment), code{asm.JSet.Imm(asm.R1, moreFragmentsOrOffset, pass)},
		storeMapped(source, asm.RFP, sourceAddress), storeMapped(destination, asm.RFP, destinationAddress),
		code{asm.Add.Imm(position, frame.TypeSize+frame.IPv4Size), asm.Ja.Label("udp")},
	)
}

// readIPv6 passes packets that have extension headers (RFC 8200 §3).
func readIPv6() code {
	const nextHeader, sourceAddress, destinationAddress = frame.TypeSize + 6, frame.TypeSize + 8, frame.TypeSize + 24
	return slices.Concat(
		label("ipv6", readFrame(scratch, nextHeader, 1)...),
		code{asm.LoadMem(asm.R1, asm.RFP, scratch, asm.Byte), asm.JNE.Imm(asm.R1, frame.ProtocolUDP, pass)},
		readFrame(source, sourceAddress, 16), readFrame(destination, destinationAddress, 16),
		code{asm.Add.Imm(position, frame.TypeSize+frame.IPv6Size)},
	)
}
