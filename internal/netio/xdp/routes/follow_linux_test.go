package routes

import (
	"log/slog"
	"net"
	"net/netip"
	"os"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

func TestMain(m *testing.M) {
	testenv.Isolate()
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// follow returns a Follower on a link to 192.0.2.0/24.
func follow(t *testing.T) (*Follower, *netlink.LinkAttrs) {
	t.Helper()
	near := netns.End{In: testenv.Home(t), Name: "near", Addrs: []netip.Prefix{netip.MustParsePrefix("192.0.2.1/24")}}
	must(t, netns.Join(near, netns.End{In: testenv.Namespace(t), Name: "far"}, 1))
	link, err := netlink.LinkByName(near.Name)
	must(t, err)
	t.Cleanup(func() { must(t, netlink.LinkDel(link)) })
	f, err := Follow(Config{Log: slog.Default(), UseLinks: func([]Link) error { return nil }})
	must(t, err)
	t.Cleanup(f.Close)
	return f, link.Attrs()
}

var from, to = netip.MustParseAddrPort("192.0.2.1:20000"), netip.MustParseAddrPort("192.0.2.2:4000")

func setMAC(t *testing.T, link *netlink.LinkAttrs, mac frame.MAC) {
	t.Helper()
	must(t, netlink.NeighSet(&netlink.Neigh{LinkIndex: link.Index, IP: to.Addr().AsSlice(), HardwareAddr: net.HardwareAddr(mac[:]), State: netlink.NUD_PERMANENT}))
}

func TestNewsThatIsLostIsMadeUpFor(t *testing.T) {
	f, link := follow(t)
	var (
		path Path
		mac  frame.MAC
	)
	setMAC(t, link, frame.MAC{6})
	_, err := f.Route(&path, from, to)
	must(t, err)
	f.mu.Lock()           // so that the news is not read
	for i := range 2000 { // more than a socket holds
		mac = frame.MAC{2, 4: byte(i >> 8), 5: byte(i)}
		setMAC(t, link, mac)
	}
	f.mu.Unlock()
	want := Hop{link.Index, frame.NewEthernet(frame.MAC(link.HardwareAddr), mac)}
	wait.Until(t, "the path has the last address", func() bool { return path.Hop() != nil && *path.Hop() == want })
	if f.Forget(&path); path.Hop() != nil || len(f.paths) > 0 {
		t.Error("the path was not forgotten")
	}
}

func TestABlockByDefaultIsLeftToTheKernel(t *testing.T) {
	f, link := follow(t)
	var path Path
	setMAC(t, link, frame.MAC{2})
	_, err := f.Route(&path, from, to)
	must(t, err)
	for _, blocked := range []bool{false, true, false} {
		const setDefault, block, accept = 0x27, 1, 2
		request, action := nl.NewNetlinkRequest(setDefault, unix.NLM_F_ACK), byte(accept)
		if blocked {
			action = block
		}
		request.AddRawData([]byte{0, 0, action, 0})
		if _, err := request.Execute(unix.NETLINK_XFRM, 0); isUnsupported(err) {
			t.Skip("this kernel has no IPsec")
		} else {
			must(t, err)
		}
		wait.Until(t, "the path follows", func() bool { return (path.Hop() == nil) == blocked })
	}
}

func TestAProbeLeavesAStaticEntryAlone(t *testing.T) {
	f, link := follow(t)
	setMAC(t, link, frame.MAC{2})
	must(t, f.probe(neighbourKey{link.Index, to.Addr()}))
	must(t, f.probe(neighbourKey{link.Index, to.Addr().Next()}))
	entries, err := netlink.NeighList(link.Index, netlink.FAMILY_V4)
	must(t, err)
	states := map[netip.Addr]int{}
	for _, entry := range entries {
		states[toAddr(entry.IP)] = entry.State
	}
	if states[to.Addr()] != netlink.NUD_PERMANENT || states[to.Addr().Next()]&(netlink.NUD_INCOMPLETE|netlink.NUD_FAILED) == 0 {
		t.Errorf("the states are %v", states)
	}
}
