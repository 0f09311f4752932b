package netns

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Join makes a veth pair with a number of queues each way. It returns once both ends carry packets.
func Join(a, b End, queues int) error {
	attrs := netlink.NewLinkAttrs()
	attrs.Name, attrs.NumTxQueues, attrs.NumRxQueues = a.Name, queues, queues
	pair := netlink.NewVeth(attrs)
	pair.PeerName, pair.PeerNamespace = b.Name, netlink.NsFd(b.In.handle)
	if err := a.In.links.LinkAdd(pair); err != nil {
		return fmt.Errorf("make a veth pair: %w", err)
	}
	for _, step := range []func(End) error{End.configure, End.await} {
		for _, end := range []End{a, b} {
			if err := step(end); err != nil {
				return fmt.Errorf("link %s: %w", end.Name, err)
			}
		}
	}
	return nil
}

// Route sends what is for a network through a gateway.
func (n *Namespace) Route(to netip.Prefix, via netip.Addr) error {
	if err := n.links.RouteReplace(&netlink.Route{Dst: ipNet(to.Masked()), Gw: via.AsSlice()}); err != nil {
		return fmt.Errorf("route %s through %s: %w", to, via, err)
	}
	return nil
}

func (n *Namespace) raise(name string) (netlink.Link, error) {
	link, err := n.links.LinkByName(name)
	if err != nil {
		return nil, err
	}
	return link, n.links.LinkSetUp(link)
}

func (e End) configure() error {
	link, err := e.In.raise(e.Name)
	if err != nil {
		return err
	}
	for _, prefix := range e.Addrs {
		addr := &netlink.Addr{IPNet: ipNet(prefix)}
		if prefix.Addr().Is6() {
			addr.Flags = unix.IFA_F_NODAD
		}
		if err := e.In.links.AddrAdd(link, addr); err != nil {
			return fmt.Errorf("address %s: %w", prefix, err)
		}
	}
	return nil
}

// await waits for the kernel's workers, which start a link's queues and its IPv6 addresses.
func (e End) await() error {
	const patience = 10 * time.Second
	for end := time.Now().Add(patience); !e.isReady(); time.Sleep(time.Millisecond) {
		if time.Now().After(end) {
			return errors.New("it did not come up")
		}
	}
	return nil
}

func (e End) isReady() bool {
	if link, err := e.In.links.LinkByName(e.Name); err != nil || link.Attrs().OperState != netlink.OperUp {
		return false
	}
	for _, prefix := range e.Addrs {
		if routes, err := e.In.links.RouteGet(prefix.Addr().AsSlice()); err != nil || len(routes) == 0 || routes[0].Type != unix.RTN_LOCAL {
			return false
		}
	}
	return true
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
