package steer

import (
	"slices"

	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"
)

// The fields of struct bpf_sk_lookup.
const (
	lookupFamily     = 8
	lookupProtocol   = 12
	lookupRemoteIPv4 = 16
	lookupRemoteIPv6 = 20
	lookupRemotePort = 36 // in network order
	lookupLocalIPv4  = 40
	lookupLocalIPv6  = 44
	lookupLocalPort  = 60

	skPass = 1
)

// lookup is the sk_lookup program. The kernel asks it for the socket of each datagram, and of each
// ICMP error, that no connected socket takes.
func (p *Programs) lookup() code {
	const socket = asm.R8
	return slices.Concat(
		code{
			asm.Mov.Reg(context, asm.R1),
			asm.LoadMem(asm.R1, context, lookupProtocol, asm.Word), asm.JNE.Imm(asm.R1, unix.IPPROTO_UDP, pass),
			asm.LoadMem(asm.R1, context, lookupLocalPort, asm.Word),
		},
		p.findRule(pass),
		code{asm.LoadMem(asm.R1, context, lookupFamily, asm.Word), asm.JEq.Imm(asm.R1, unix.AF_INET6, "ipv6")},
		storeMapped(source, context, lookupRemoteIPv4), storeMapped(destination, context, lookupLocalIPv4), code{asm.Ja.Label("match")},
		label("ipv6", storeIPv6(source, context, lookupRemoteIPv6)...), storeIPv6(destination, context, lookupLocalIPv6),

		label("match", passUnlessEqual(destination, localField)...),
		code{
			asm.LoadMem(asm.R1, rule, peerField, asm.DWord), asm.LoadMem(asm.R2, rule, peerField+8, asm.DWord),
			asm.Or.Reg(asm.R1, asm.R2), asm.JEq.Imm(asm.R1, 0, "assign"),
		},
		passUnlessEqual(source, peerField),
		code{
			asm.LoadMem(asm.R1, rule, peerPortField, asm.Half), asm.JEq.Imm(asm.R1, 0, "assign"),
			asm.LoadMem(asm.R2, context, lookupRemotePort, asm.Half), asm.HostTo(asm.BE, asm.R2, asm.Half), asm.JNE.Reg(asm.R1, asm.R2, pass),
		},

		label("assign", asm.LoadMem(asm.R1, rule, inboxField, asm.Half)), lookUp(p.inboxes, pass),
		code{
			asm.Mov.Reg(socket, asm.R0),
			asm.Mov.Reg(asm.R1, context), asm.Mov.Reg(asm.R2, socket), asm.Mov.Imm(asm.R3, 0), asm.FnSkAssign.Call(),
			asm.Mov.Reg(asm.R1, socket), asm.FnSkRelease.Call(),
		},
		exit(pass, skPass),
	)
}
