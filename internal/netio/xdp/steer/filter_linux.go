package steer

import (
	"math"
	"slices"

	"github.com/cilium/ebpf/asm"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
)

// windowShift turns nanoseconds into the windows of a Rule's Budget, which last 134 ms.
const windowShift = 27

const lengthField = 0 // of struct __sk_buff

// filter is the inboxes' socket filter, which sees a datagram from its UDP header on.
func (p *Programs) filter() code {
	return slices.Concat(
		code{asm.Mov.Reg(context, asm.R1), asm.Mov.Imm(position, 0)},
		// The reader would throw away a longer one, and a few of them would fill the inbox.
		code{asm.LoadMem(asm.R1, context, lengthField, asm.Word), asm.JGT.Imm(asm.R1, frame.UDPSize+netio.MaxReceiveSize, drop)},
		copyPacket(asm.FnSkbLoadBytes, head, 0, frame.UDPSize),
		loadBig(asm.R1, destinationPort), p.findRule(drop),
		code{asm.JEq.Imm(asm.R1, int32(Everything), "count"), asm.JNE.Imm(asm.R1, int32(NoAudio), drop)},
		copyPacket(asm.FnSkbLoadBytes, head, 0, headSize), code{asm.JNE.Imm(asm.R0, 0, "count")},
		sift("count"),

		// Two processors may lose each other's counts, which only lets a little more in.
		label("count",
			asm.FnKtimeGetNs.Call(), asm.RSh.Imm(asm.R0, windowShift),
			asm.LoadMem(asm.R1, rule, windowField, asm.Word), asm.StoreMem(rule, windowField, asm.R0, asm.Word),
			asm.LoadMem(asm.R2, rule, spentField, asm.Word),
			asm.JEq.Reg32(asm.R0, asm.R1, "spend"), asm.Mov.Imm(asm.R2, 0)),
		label("spend",
			asm.LoadMem(asm.R1, rule, budgetField, asm.Half), asm.JGE.Reg(asm.R2, asm.R1, drop),
			asm.Add.Imm(asm.R2, 1), asm.StoreMem(rule, spentField, asm.R2, asm.Word)),
		exit(pass, math.MaxInt32), exit(drop, 0),
	)
}
