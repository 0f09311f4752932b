package routes

import (
	"net"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
)

func attributes(index int) netlink.LinkAttrs {
	return netlink.LinkAttrs{Index: index, EncapType: "ether", HardwareAddr: net.HardwareAddr{2, 0, 0, 0, 0, byte(index)}, RawFlags: unix.IFF_UP, NetNsID: -1}
}

func vlan(index, parent int, protocol netlink.VlanProtocol) *netlink.Vlan {
	v := &netlink.Vlan{LinkAttrs: attributes(index), VlanId: 100 + index, VlanProtocol: protocol}
	v.ParentIndex = parent
	return v
}

func someLinks() []netlink.Link {
	inContainer, down, loopback := vlan(5, 1, netlink.VLAN_PROTOCOL_8021Q), attributes(6), attributes(7)
	inContainer.NetNsID, down.RawFlags, loopback.EncapType = 0, 0, "loopback"
	return []netlink.Link{
		&netlink.Device{LinkAttrs: attributes(1)}, vlan(2, 1, netlink.VLAN_PROTOCOL_8021AD), vlan(3, 2, netlink.VLAN_PROTOCOL_8021Q), vlan(4, 3, netlink.VLAN_PROTOCOL_8021Q),
		inContainer, &netlink.Device{LinkAttrs: down}, &netlink.Device{LinkAttrs: loopback}, &netlink.Vxlan{LinkAttrs: attributes(8)},
	}
}

func TestHowEachKindOfInterfaceReachesTheWire(t *testing.T) {
	from := func(index byte) frame.MAC { return frame.MAC{2, 5: index} }
	service, customer := frame.Tag{Type: 0x88A8, VLAN: 102}, frame.Tag{Type: 0x8100, VLAN: 103}
	want := map[int]egress{
		1: {Link{Index: 1}, from(1), nil},
		2: {Link{Index: 1}, from(2), []frame.Tag{service}},
		3: {Link{Index: 1}, from(3), []frame.Tag{service, customer}},
		4: {Link{Index: 2}, from(4), []frame.Tag{customer, {Type: 0x8100, VLAN: 104}}}, // the kernel adds the third
		5: {Link{Index: 5}, from(5), nil},
	}
	if got := egressesOf(someLinks()); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestWhichLinksAreTaken(t *testing.T) {
	var held []netlink.Addr
	for index, address := range map[int]string{1: "fe80::1", 3: "192.0.2.1", 5: "2001:db8::1", 7: "127.0.0.1", 8: "10.0.0.1"} {
		held = append(held, netlink.Addr{LinkIndex: index, IPNet: &net.IPNet{IP: net.ParseIP(address)}})
	}
	held = append(held, netlink.Addr{LinkIndex: 7, IPNet: &net.IPNet{IP: net.ParseIP("203.0.113.1")}})
	for _, c := range []struct {
		local        string
		former, want []Link
	}{
		{"192.0.2.1", nil, []Link{{Index: 1}}},
		{"127.0.0.1", nil, nil},
		{"203.0.113.1", nil, []Link{{Index: 1}, {Index: 5}}},
		{"10.0.0.1", []Link{{Index: 5}, {Index: 6}}, []Link{{Index: 5}}},
		{"::", []Link{{Index: 1}}, []Link{{Index: 1}, {Index: 5}}},
	} {
		if got := carriersFor([]netip.Addr{netip.MustParseAddr(c.local)}, held, someLinks(), c.former); !slices.Equal(got, c.want) {
			t.Errorf("for %s after %v: got %v, want %v", c.local, c.former, got, c.want)
		}
	}
}
