package testbed

import (
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Hook is where on a link a filter runs.
type Hook uint32

const (
	Ingress Hook = netlink.HANDLE_MIN_INGRESS
	Egress  Hook = netlink.HANDLE_MIN_EGRESS
)

// What a filter returns.
const (
	Pass = int32(netlink.TC_ACT_OK)
	// Consume drops a packet, and tells its sender that it went.
	Consume = int32(netlink.TC_ACT_STOLEN)
)

// Filter runs a BPF program on each packet at the host's end of the wire, for as long as the wire
// lasts or until the hook gets another. It uses clsact, since tcx needs Linux 6.6.
func (h Host) Filter(hook Hook, instructions asm.Instructions) error {
	veth, err := h.Veth()
	if err != nil {
		return err
	}
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Name: "mrf_bench", Type: ebpf.SchedCLS, Instructions: instructions})
	if err != nil {
		return fmt.Errorf("load a BPF program: %w", err)
	}
	defer program.Close()
	err = h.Netlink().QdiscReplace(&netlink.Clsact{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: veth.Index, Handle: netlink.MakeHandle(0xffff, 0), Parent: netlink.HANDLE_CLSACT},
	})
	if err == nil {
		err = h.Netlink().FilterReplace(&netlink.BpfFilter{
			FilterAttrs: netlink.FilterAttrs{LinkIndex: veth.Index, Parent: uint32(hook), Handle: 1, Priority: 1, Protocol: unix.ETH_P_ALL},
			Fd:          program.FD(), Name: "mrf_bench", DirectAction: true,
		})
	}
	if err != nil {
		return fmt.Errorf("attach a BPF program, which needs the modules sch_ingress and cls_bpf: %w", err)
	}
	return nil
}
