package steer

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio"
)

// Programs are the three, for one range of ports. Rules of different ports may be set at once.
type Programs struct {
	firstPort      uint16
	rules, inboxes *ebpf.Map
	memory         []byte // of rules
	entries        []entry
	xdp            *ebpf.Program
	owned          []io.Closer
}

// Load puts the programs to work in this network namespace, but for the XDP program, which Attach does.
func Load(config netio.Config, inboxes map[netio.Inbox]int) (*Programs, error) {
	p := &Programs{firstPort: config.FirstPort}
	err := p.makeMaps(int(config.LastPort-config.FirstPort)+1, netio.InboxCount(config.Senders))
	if err == nil {
		p.xdp, err = p.load(&ebpf.ProgramSpec{Name: "mrf_ingress", Type: ebpf.XDP, AttachType: ebpf.AttachXDP, Instructions: p.ingress(), Flags: unix.BPF_F_XDP_HAS_FRAGS})
	}
	if err == nil {
		err = errors.Join(p.addInboxes(inboxes), p.attachLookup())
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Programs) makeMaps(ports, inboxes int) (err error) {
	const entrySize = int(unsafe.Sizeof(entry{}))
	p.rules, err = ebpf.NewMap(&ebpf.MapSpec{Name: "mrf_rules", Type: ebpf.Array, KeySize: 4, ValueSize: uint32(entrySize), MaxEntries: uint32(ports), Flags: unix.BPF_F_MMAPABLE})
	if err != nil {
		return err
	}
	p.owned = append(p.owned, p.rules)
	// The library's own mapping would last until the garbage is collected, and the map with it.
	if p.memory, err = unix.Mmap(p.rules.FD(), 0, ports*entrySize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return os.NewSyscallError("mmap of a BPF map", err)
	}
	p.entries = unsafe.Slice((*entry)(unsafe.Pointer(&p.memory[0])), ports)
	if p.inboxes, err = ebpf.NewMap(&ebpf.MapSpec{Name: "mrf_inboxes", Type: ebpf.SockMap, KeySize: 4, ValueSize: 8, MaxEntries: uint32(inboxes)}); err != nil {
		return err
	}
	p.owned = append(p.owned, p.inboxes)
	return nil
}

func (p *Programs) load(spec *ebpf.ProgramSpec) (*ebpf.Program, error) {
	spec.License = "Apache-2.0"
	program, err := ebpf.NewProgram(spec)
	// Without CAP_PERFMON, recent kernels let a helper write only to stack that is set. Older ones restrict writes to stack that is.
	if errors.Is(err, unix.EACCES) {
		spec.Instructions = slices.Concat(clearStack(), spec.Instructions)
		program, err = ebpf.NewProgram(spec)
	}
	if err != nil {
		return nil, fmt.Errorf("BPF program %s: %w", spec.Name, err)
	}
	p.owned = append(p.owned, program)
	return program, nil
}

func (p *Programs) addInboxes(inboxes map[netio.Inbox]int) error {
	filter, err := p.load(&ebpf.ProgramSpec{Name: "mrf_filter", Type: ebpf.SocketFilter, Instructions: p.filter()})
	if err != nil {
		return err
	}
	for inbox, fd := range inboxes {
		if err := errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ATTACH_BPF, filter.FD()), p.inboxes.Put(uint32(inbox), uint64(fd))); err != nil {
			return fmt.Errorf("give an inbox to BPF: %w", err)
		}
	}
	return nil
}

func (p *Programs) attachLookup() error {
	lookup, err := p.load(&ebpf.ProgramSpec{Name: "mrf_lookup", Type: ebpf.SkLookup, AttachType: ebpf.AttachSkLookup, Instructions: p.lookup()})
	if err != nil {
		return err
	}
	namespace, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		return err
	}
	defer namespace.Close()
	attached, err := link.AttachNetNs(int(namespace.Fd()), lookup)
	if err != nil {
		return fmt.Errorf("attach mrf_lookup: %w", err)
	}
	p.owned = append(p.owned, attached)
	return nil
}

// Hook is where an XDP program runs.
type Hook link.XDPAttachFlags

const (
	Native  = Hook(link.XDPDriverMode)
	Generic = Hook(link.XDPGenericMode) // once the kernel has made a socket buffer
)

func (h Hook) String() string {
	if h == Native {
		return "native"
	}
	return "generic"
}

// Attach puts the XDP program on an interface until the result is closed, in its driver if that allows.
func (p *Programs) Attach(index int) (attached io.Closer, hook Hook, err error) {
	for _, hook = range []Hook{Native, Generic} {
		attached, err = link.AttachXDP(link.XDPOptions{Program: p.xdp, Interface: index, Flags: link.XDPAttachFlags(hook)})
		if err == nil || errors.Is(err, unix.EBUSY) || errors.Is(err, unix.EEXIST) {
			break
		}
	}
	return attached, hook, err
}

// Set replaces the rule of a port. A datagram that comes meanwhile may meet parts of both.
func (p *Programs) Set(port uint16, r Rule) { p.entries[port-p.firstPort].setting = r.setting() }

// Close does not undo Attach.
func (p *Programs) Close() {
	_ = unix.Munmap(p.memory) // fails only if it was never mapped
	for _, c := range slices.Backward(p.owned) {
		_ = c.Close()
	}
}
