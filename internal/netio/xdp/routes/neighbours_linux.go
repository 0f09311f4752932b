package routes

import (
	"net/netip"
	"sync/atomic"

	"github.com/vishvananda/netlink"

	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
)

// Hop is how frames get to a neighbour. It never changes.
type Hop struct {
	Link     int // its index
	Ethernet frame.Ethernet
}

// resolvedStates are those in which the kernel itself sends to the address that it has.
const resolvedStates = netlink.NUD_REACHABLE | netlink.NUD_STALE | netlink.NUD_DELAY | netlink.NUD_PROBE | netlink.NUD_PERMANENT | netlink.NUD_NOARP

type neighbourKey struct {
	link    int
	address netip.Addr
}

// neighbour is one that the kernel has an entry for, or that a path leads to.
type neighbour struct {
	hop atomic.Pointer[Hop] // nil while frames cannot be sent to it

	key   neighbourKey
	state int // the kernel's; NUD_NONE with no entry
	mac   frame.MAC
	paths int
}

// neighbours mirrors the kernel's table, which the kernel bounds.
type neighbours struct {
	byKey    map[neighbourKey]*neighbour
	egresses map[int]egress
}

func (ns *neighbours) get(key neighbourKey) *neighbour {
	n := ns.byKey[key]
	if n == nil {
		n = &neighbour{key: key}
		ns.byKey[key] = n
	}
	return n
}

func (ns *neighbours) hold(key neighbourKey) *neighbour {
	n := ns.get(key)
	n.paths++
	return n
}

func (ns *neighbours) release(n *neighbour) {
	n.paths--
	ns.dropIfUnused(n)
}

func (ns *neighbours) dropIfUnused(n *neighbour) {
	if n.paths == 0 && n.state&resolvedStates == 0 {
		delete(ns.byKey, n.key)
	}
}

// note takes in an entry of the kernel's.
func (ns *neighbours) note(entry *netlink.Neigh) *neighbour {
	n := ns.get(neighbourKey{entry.LinkIndex, toAddr(entry.IP)})
	if n.state = entry.State &^ resolvedStates; len(entry.HardwareAddr) == len(n.mac) {
		n.state, n.mac = entry.State, frame.MAC(entry.HardwareAddr)
	}
	ns.publish(n)
	return n
}

// replace takes in the kernel's whole table. A hop that stays the same is never missing meanwhile.
func (ns *neighbours) replace(entries []netlink.Neigh) {
	listed := map[*neighbour]bool{}
	for i := range entries {
		listed[ns.note(&entries[i])] = true
	}
	for _, n := range ns.byKey {
		if !listed[n] {
			n.state = netlink.NUD_NONE
			ns.publish(n)
		}
	}
}

func (ns *neighbours) setEgresses(egresses map[int]egress) {
	ns.egresses = egresses
	for _, n := range ns.byKey {
		ns.publish(n)
	}
}

func (ns *neighbours) publish(n *neighbour) {
	if e, ok := ns.egresses[n.key.link]; ok && n.state&resolvedStates != 0 {
		n.hop.Store(&Hop{e.carrier.Index, frame.NewEthernet(e.source, n.mac, e.tags...)})
	} else {
		n.hop.Store(nil)
	}
	ns.dropIfUnused(n)
}
