package routes

import (
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
)

// Link is a network interface that frames can be sent on.
type Link struct {
	Index int
	Name  string
	MTU   int
}

// egress is how the frames of an interface that routes name reach the wire.
type egress struct {
	carrier Link // the interface itself, or the one below its VLANs
	source  frame.MAC
	tags    []frame.Tag
}

// plainKinds send a frame as it is given. Tunnels are not among them, even if they look like Ethernet.
var plainKinds = []string{"device", "veth", "bond", "bridge", "macvlan", "vlan"}

// egressesOf returns those of the Ethernet interfaces that are up, by index.
func egressesOf(links []netlink.Link) map[int]egress {
	ethernet := map[int]netlink.Link{}
	for _, link := range links {
		if a := link.Attrs(); a.EncapType == "ether" && len(a.HardwareAddr) == len(frame.MAC{}) && a.RawFlags&(unix.IFF_UP|unix.IFF_NOARP) == unix.IFF_UP &&
			slices.Contains(plainKinds, link.Type()) {
			ethernet[a.Index] = link
		}
	}
	egresses := map[int]egress{}
	for index, link := range ethernet {
		e := egress{source: frame.MAC(link.Attrs().HardwareAddr)}
		// A VLAN whose parent is out of reach, as in a container, adds its own tag.
		for len(e.tags) < frame.MaxTags {
			vlan, ok := link.(*netlink.Vlan)
			if !ok || vlan.NetNsID >= 0 || ethernet[vlan.ParentIndex] == nil {
				break
			}
			e.tags = slices.Insert(e.tags, 0, frame.Tag{Type: uint16(vlan.VlanProtocol), VLAN: uint16(vlan.VlanId)})
			link = ethernet[vlan.ParentIndex]
		}
		e.carrier = Link{link.Attrs().Index, link.Attrs().Name, link.Attrs().MTU}
		egresses[index] = e
	}
	return egresses
}

// carriersFor returns the links below the interfaces that hold any of the local addresses, in order.
// An unspecified address, or a service address on loopback, may use any that has one beyond the link.
// A former carrier stays while it is up: an address may come back, and to take a link can reset it.
func carriersFor(locals []netip.Addr, held []netlink.Addr, links []netlink.Link, former []Link) (carriers []Link) {
	egresses := egressesOf(links)
	for _, link := range former {
		if e, ok := egresses[link.Index]; ok {
			carriers = append(carriers, e.carrier)
		}
	}
	anywhere := slices.ContainsFunc(locals, netip.Addr.IsUnspecified) || slices.ContainsFunc(held, func(a netlink.Addr) bool {
		return !a.IP.IsLoopback() && slices.Contains(locals, toAddr(a.IP)) && leadsNowhere(links, a.LinkIndex)
	})
	for _, a := range held {
		e, ok := egresses[a.LinkIndex]
		if address := toAddr(a.IP); ok && (anywhere && !address.IsLinkLocalUnicast() || slices.Contains(locals, address)) {
			carriers = append(carriers, e.carrier)
		}
	}
	slices.SortFunc(carriers, func(a, b Link) int { return a.Index - b.Index })
	return slices.Compact(carriers)
}

func leadsNowhere(links []netlink.Link, index int) bool {
	return slices.ContainsFunc(links, func(link netlink.Link) bool {
		return link.Attrs().Index == index && (link.Attrs().EncapType == "loopback" || link.Type() == "dummy")
	})
}

func toAddr(ip net.IP) netip.Addr {
	address, _ := netip.AddrFromSlice(ip)
	return address.Unmap()
}
