package testbed

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netns"
)

// Wire makes the namespaces. It needs root.
func Wire() (*Bed, error) {
	b := &Bed{
		Server: Host{Addr: netip.MustParseAddr("10.0.0.1")}, Callers: Host{Addr: netip.MustParseAddr("10.0.0.2")},
		Measured: netip.MustParsePrefix("10.64.0.0/10"), Discarded: netip.MustParsePrefix("10.128.0.0/10"),
	}
	if err := b.build(); err != nil {
		b.Close()
		return nil, fmt.Errorf("cannot make the wire: %w", err)
	}
	return b, nil
}

func (b *Bed) build() (err error) {
	if b.Server.Namespace, err = netns.New(); err != nil {
		return err
	}
	if b.Callers.Namespace, err = netns.New(); err != nil {
		return err
	}
	// A queue for each core, as a card has.
	if err := netns.Join(b.Server.end(), b.Callers.end(), runtime.NumCPU()); err != nil {
		return err
	}
	for _, calls := range []netip.Prefix{b.Measured, b.Discarded} {
		// Through a gateway, since the kernel's table of neighbours is small.
		if err := errors.Join(b.Callers.own(calls), b.Server.Route(calls, b.Callers.Addr)); err != nil {
			return err
		}
	}
	return errors.Join(b.Server.learn(b.Callers), b.Callers.learn(b.Server))
}

// Hairpin has the server's kernel route the callers' packets to each other.
func (b *Bed) Hairpin() error {
	return errors.Join(
		b.Server.Sysctl("ipv4/ip_forward", "1"),
		b.Server.Sysctl("ipv4/conf/all/send_redirects", "0"),
		b.Server.Sysctl("ipv4/conf/"+Link+"/send_redirects", "0"),
		b.Callers.Sysctl("ipv4/conf/all/rp_filter", "0"),
		b.Callers.Sysctl("ipv4/conf/"+Link+"/rp_filter", "0"),
		b.Callers.Sysctl("ipv4/conf/all/accept_local", "1"),
	)
}

// Veth describes the host's end of the wire.
func (h Host) Veth() (*netlink.LinkAttrs, error) {
	link, err := h.Netlink().LinkByName(Link)
	if err != nil {
		return nil, err
	}
	return link.Attrs(), nil
}

func (h Host) end() netns.End {
	return netns.End{In: h.Namespace, Name: Link, Addrs: []netip.Prefix{netip.PrefixFrom(h.Addr, 24)}}
}

// own makes every address of a network the host's.
func (h Host) own(network netip.Prefix) error {
	const loopback = 1 // its index in every namespace
	return h.Netlink().RouteAdd(&netlink.Route{
		Dst:   &net.IPNet{IP: network.Addr().AsSlice(), Mask: net.CIDRMask(network.Bits(), network.Addr().BitLen())},
		Table: unix.RT_TABLE_LOCAL, Type: unix.RTN_LOCAL, Scope: netlink.SCOPE_HOST, LinkIndex: loopback,
	})
}

// learn fixes a neighbour, so that no contender waits for ARP.
func (h Host) learn(neighbour Host) error {
	near, errNear := h.Veth()
	far, errFar := neighbour.Veth()
	if err := errors.Join(errNear, errFar); err != nil {
		return err
	}
	return h.Netlink().NeighSet(&netlink.Neigh{LinkIndex: near.Index, State: netlink.NUD_PERMANENT, IP: neighbour.Addr.AsSlice(), HardwareAddr: far.HardwareAddr})
}
