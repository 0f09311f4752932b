package routes

import (
	"errors"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// awaitsUse is true of the states that the kernel leaves only when it has a packet for the neighbour
// (RFC 4861 §7.3.3). It does not see ours.
func awaitsUse(state int) bool { return state&^(netlink.NUD_STALE|netlink.NUD_FAILED) == 0 }

func (ns *neighbours) needsProbe(n *neighbour) bool {
	_, onEthernet := ns.egresses[n.key.link]
	return onEthernet && n.paths > 0 && awaitsUse(n.state)
}

// takeProbes returns those that need one, and takes it as done.
func (ns *neighbours) takeProbes() (keys []neighbourKey) {
	for key, n := range ns.byKey {
		if !ns.needsProbe(n) {
			continue
		}
		if keys = append(keys, key); n.state == netlink.NUD_STALE { // the kernel may not announce the state that follows
			n.state = netlink.NUD_DELAY
		} else {
			n.state = netlink.NUD_INCOMPLETE
		}
	}
	return keys
}

func (f *Follower) probeAll() {
	f.mu.Lock()
	keys := f.neighbours.takeProbes()
	f.mu.Unlock()
	for _, key := range keys {
		_ = f.probe(key) // fails if its link has gone
	}
}

// probe tells the kernel that a neighbour is in use. That would also undo an operator's static or
// managed entry, so it first makes sure that our news of it is not old.
func (f *Follower) probe(key neighbourKey) error {
	use := &netlink.Neigh{LinkIndex: key.link, IP: key.address.AsSlice(), Flags: netlink.NTF_USE}
	request := nl.NewNetlinkRequest(unix.RTM_GETNEIGH, 0)
	request.AddData(&netlink.Ndmsg{Family: uint8(nl.GetIPFamily(use.IP)), Index: uint32(key.link)})
	request.AddData(nl.NewRtAttr(netlink.NDA_DST, use.IP))
	answers, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWNEIGH)
	if errors.Is(err, unix.ENOENT) {
		return f.kernel.NeighAdd(use) // which fails if there is an entry by now
	} else if err != nil || len(answers) == 0 {
		return err
	}
	entry, err := netlink.NeighDeserialize(answers[0])
	if err != nil || !awaitsUse(entry.State) || entry.Flags&netlink.NTF_EXT_LEARNED != 0 || entry.FlagsExt != 0 {
		return err
	}
	return f.kernel.NeighSet(use)
}
