package rtpengine

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// wired is an engine on BackendXDP whose network a test changes.
type wired struct {
	*Engine
	*site
	t *testing.T
}

var families = map[string]netip.Addr{"IPv4": loopback, "IPv6": netip.IPv6Loopback()}

func onBothFamilies(t *testing.T, test func(t *testing.T, w wired, ip netip.Addr)) {
	t.Helper()
	t.Parallel()
	for name, ip := range families {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newWired(t, Config{}), ip)
		})
	}
}

// onEachFamilyAlone is for a test whose rules or policies name ports, which every engine on the host heeds.
func onEachFamilyAlone(t *testing.T, test func(t *testing.T, w wired, ip netip.Addr)) {
	t.Helper()
	for name, ip := range families {
		t.Run(name, func(t *testing.T) { test(t, newWired(t, Config{DSCP: 46}), ip) })
	}
}

func newWired(t *testing.T, c Config) wired {
	t.Helper()
	c.Backend = BackendXDP
	e := newEngine(t, c)
	siteOf(e).allowSockets()
	return wired{e, siteOf(e), t}
}

func linkNamed(t *testing.T, in *netns.Namespace, name string) netlink.Link {
	t.Helper()
	link, err := in.Netlink().LinkByName(name)
	must(t, err)
	return link
}

func (w wired) ourLink() netlink.Link   { return linkNamed(w.t, w.home, w.linkName()) }
func (w wired) theirLink() netlink.Link { return linkNamed(w.t, w.phones, phonesLink) }

func hostNet(ip netip.Addr) *net.IPNet { return netlink.NewIPNet(ip.AsSlice()) }

// play starts an endless call to a phone.
func (w wired) play(local netip.Addr, phone *rtptest.Socket) *call {
	w.t.Helper()
	c := &call{tb: w.t, media: phone, events: make(chan Event, 1000), far: Peer{RTP: phone.Addr, Format: usualPCMU, DTMFPayloadType: dtmfType}}
	var err error
	c.Stream, err = w.Open(local, func(event Event) { c.events <- event })
	must(w.t, err)
	must(w.t, errors.Join(c.Connect(c.far), c.Play(Program{Segments: []Segment{{Audio: noise(160), Repeat: Forever}}})))
	return c
}

// beyondGateway returns a phone on another network, which the site's first phone is the router for.
func (w wired) beyondGateway(ip netip.Addr) *rtptest.Socket {
	w.t.Helper()
	octets := w.phone(ip).AsSlice()
	octets[0]--
	far, _ := netip.AddrFromSlice(octets)
	must(w.t, w.phones.Netlink().AddrAdd(linkNamed(w.t, w.phones, "lo"), &netlink.Addr{IPNet: hostNet(far), Flags: unix.IFA_F_NODAD}))
	must(w.t, w.home.Route(netip.PrefixFrom(far, far.BitLen()), w.phone(ip)))
	return rtptest.ListenIn(w.t, w.phones, far, w.server(ip))
}

// awaitFrames reads a call's packets until some in a row have come by AF_XDP.
func (w wired) awaitFrames(c *call) {
	w.t.Helper()
	wait.Until(w.t, "no packet goes by socket", func() bool {
		c.media.Queued(c.Port())
		before := w.Stats().PacketsBySocket
		c.packets(5)
		return w.Stats().PacketsBySocket == before
	})
}

func TestXDPLosesNothingToAnUnknownNeighbour(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		phones, their := w.phones.Netlink(), w.theirLink()
		entry := &netlink.Neigh{LinkIndex: w.ourLink().Attrs().Index, IP: w.phone(ip).AsSlice()}
		address := &netlink.Addr{IPNet: &net.IPNet{IP: entry.IP, Mask: net.CIDRMask(ip.BitLen()-8, ip.BitLen())}, Flags: unix.IFA_F_NODAD}
		phone := w.listen(t, ip)
		must(t, w.home.Sysctl(w.neighbourTable(ip)+"/mcast_solicit", "100"))
		must(t, errors.Join(phones.AddrDel(their, address), w.home.Netlink().NeighDel(entry))) // so that nobody answers for a while
		time.Sleep(quiet)
		c := w.play(w.server(ip), phone)
		wait.Until(t, "packets wait for the neighbour", func() bool { return w.Stats().PacketsBySocket >= 5 })
		must(t, phones.AddrAdd(their, address))
		packets := c.packets(10)
		must(t, w.home.Netlink().NeighDel(entry))
		if packets = append(packets, c.packets(80)...); len(joined(t, packets)) == 0 || !packets[0].Marker {
			t.Errorf("began with %v", packets[0].Header)
		}
		w.awaitFrames(c)
	})
}

func (w wired) neighbourTable(ip netip.Addr) string {
	if ip.Is4() {
		return "ipv4/neigh/" + w.linkName()
	}
	return "ipv6/neigh/" + w.linkName()
}

func TestXDPFollowsAGatewaysNewMAC(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		must(t, errors.Join(w.phones.Sysctl("ipv4/conf/phones/arp_notify", "1"), w.phones.Sysctl("ipv6/conf/phones/ndisc_notify", "1")))
		c := w.play(w.server(ip), w.beyondGateway(ip))
		first := c.packets(1)[0]
		must(t, w.phones.Netlink().LinkSetHardwareAddr(w.theirLink(), net.HardwareAddr{2, 0, 0, 0, 0, 1}))
		count := len(c.media.Queued(c.Port())) + 10
		lost := int(c.packets(10)[9].SequenceNumber-first.SequenceNumber) - count
		if t.Logf("%d packets were lost", lost); lost >= 50 || w.Stats().PacketsBySocket > 0 {
			t.Errorf("%d packets were lost; %+v", lost, w.Stats())
		}
	})
}

// The kernel probes only a neighbour that it knows to be in use.
func TestXDPNoticesAGatewayThatSaysNothingOfItsNewMAC(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		for setting, value := range map[string]string{"/delay_first_probe_time": "0", "/retrans_time_ms": "50"} {
			must(t, w.home.Sysctl(w.neighbourTable(ip)+setting, value))
		}
		c := w.play(w.server(ip), w.beyondGateway(ip))
		c.packets(1)
		gone := &netlink.Neigh{LinkIndex: w.ourLink().Attrs().Index, IP: w.phone(ip).AsSlice(), HardwareAddr: net.HardwareAddr{2, 0, 0, 0, 0, 9}, State: netlink.NUD_STALE}
		must(t, w.home.Netlink().NeighSet(gone))
		time.Sleep(quiet / 3)
		w.awaitFrames(c)
	})
}

// tunnel returns the index of a new one, and a function that waits for our audio to come out of it.
func (w wired) tunnel() (index int, awaitAudio func()) {
	w.t.Helper()
	tunnel := &netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: "tun" + w.linkName()}, Mode: netlink.TUNTAP_MODE_TUN, Flags: netlink.TUNTAP_NO_PI, Queues: 1, NonPersist: true}
	if err := w.home.Netlink().LinkAdd(tunnel); err != nil {
		w.t.Skip("this kernel has no tun: ", err)
	}
	w.t.Cleanup(func() { tunnel.Fds[0].Close() })
	must(w.t, w.home.Netlink().LinkSetUp(tunnel))
	return tunnel.Index, func() {
		w.t.Helper()
		must(w.t, tunnel.Fds[0].SetReadDeadline(time.Now().Add(patience)))
		for packet := make([]byte, 1500); ; {
			n, err := tunnel.Fds[0].Read(packet)
			if must(w.t, err); bytes.HasSuffix(packet[:n], noise(160)) {
				return
			}
		}
	}
}

func TestXDPFollowsARouteIntoATunnelAndBack(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		tunnel, awaitAudio := w.tunnel()
		c := w.play(w.server(ip), w.listen(t, ip))
		w.awaitFrames(c)
		route := &netlink.Route{Dst: hostNet(w.phone(ip)), LinkIndex: tunnel}
		must(t, w.home.Netlink().RouteAdd(route))
		awaitAudio()
		must(t, w.home.Netlink().RouteDel(route))
		w.awaitFrames(c)
	})
}

func TestXDPObeysRoutingRules(t *testing.T) {
	onEachFamilyAlone(t, func(t *testing.T, w wired, ip netip.Addr) {
		const table = 100
		tunnel, awaitAudio := w.tunnel()
		must(t, w.home.Netlink().RouteAdd(&netlink.Route{Dst: hostNet(w.phone(ip)), LinkIndex: tunnel, Table: table}))
		c, other := w.play(w.server(ip), w.listen(t, ip)), w.play(w.server(ip), w.listen(t, ip))
		rule := netlink.NewRule()
		rule.Dst, rule.Sport, rule.Table = hostNet(w.phone(ip)), netlink.NewRulePortRange(c.Port(), c.Port()), table
		must(t, w.home.Netlink().RuleAdd(rule))
		awaitAudio()
		c.remaining()
		other.media.Queued(other.Port())
		other.packets(2)
		must(t, w.home.Netlink().RuleDel(rule))
		w.awaitFrames(c)

		rule.Sport, rule.Table, rule.Type = nil, 0, unix.FR_ACT_PROHIBIT
		if ip.Is6() { // for IPv4 this field has too few bits
			rule.Tos = 46 << 2
		}
		must(t, w.home.Netlink().RuleAdd(rule))
		if err := openCall(t, w.Engine, ip).Connect(c.far); !errors.Is(err, unix.EACCES) {
			t.Errorf("a new stream got %v", err)
		}
		c.remaining()
		must(t, w.home.Netlink().RuleDel(rule))
		w.awaitFrames(c)
	})
}

func TestXDPServesLoopbackBySocket(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		local := w.server(ip) // no other engine has this address, and it is reached by loopback
		c := w.play(local, rtptest.Listen(t, local))
		packets := c.packets(5)
		for range 20 {
			c.media.Send(c.Port(), marshalRTP(t, 0, 0, noise(160)))
		}
		c.media.Send(c.Port(), keyPacket(t, 1, 7, true))
		c.expectDigits("7")
		c.Close()
		if joined(t, packets); !packets[0].Marker || w.Stats().PacketsBySocket != w.Stats().PacketsSent {
			t.Errorf("began with %v; %+v", packets[0].Header, w.Stats())
		}
	})
}

func TestXDPDoesNotPassIPsecBy(t *testing.T) {
	onEachFamilyAlone(t, func(t *testing.T, w wired, ip netip.Addr) {
		c := openCall(t, w.Engine, ip)
		must(t, errors.Join(c.Connect(c.far), c.Play(loop(noise(160)))))
		network := &net.IPNet{IP: w.phone(ip).AsSlice(), Mask: net.CIDRMask(ip.BitLen()-8, ip.BitLen())}
		network.IP = network.IP.Mask(network.Mask)
		block := func(port uint16) (lift func()) {
			policy := &netlink.XfrmPolicy{Src: network, Dst: network, Proto: unix.IPPROTO_UDP, DstPort: int(port), Dir: netlink.XFRM_DIR_OUT, Action: netlink.XFRM_POLICY_BLOCK}
			err := netlink.XfrmPolicyAdd(policy)
			if errors.Is(err, unix.EPROTONOSUPPORT) {
				t.Skip("this kernel has no IPsec")
			}
			must(t, err)
			return func() { must(t, netlink.XfrmPolicyDel(policy)) }
		}
		for _, port := range []uint16{0, c.far.RTP.Port()} {
			before, lift := w.Stats().SendErrors, block(port)
			wait.Until(t, "the policy blocks packets", func() bool { return w.Stats().SendErrors > before })
			c.remaining()
			lift()
			w.awaitFrames(c)
		}
		defer block(c.far.RTCP.Port())()
		must(t, w.Prepare()) // which does not wait for the news
		w.awaitFrames(c)
		c.control.Queued(c.Port() + 1)
		if c.Close(); len(c.control.Queued(c.Port()+1)) > 0 {
			t.Error("RTCP escaped its policy")
		}
	})
}

func TestXDPTakesALinkThatIsMadeAgain(t *testing.T) {
	t.Parallel()
	w := newWired(t, Config{Shards: 3})
	c := w.play(w.server(loopback), w.listen(t, loopback))
	c.packets(1)
	must(t, w.home.Netlink().LinkDel(w.ourLink()))
	wait.Until(t, "packets have no route", func() bool { return w.Stats().SendErrors > 0 })
	w.join(t, 2)
	w.awaitFrames(c)
	c.media.Send(c.Port(), keyPacket(t, 1, 7, true))
	c.expectDigits("7")
}

func TestXDPGoesOnAfterAChangeOfMTU(t *testing.T) {
	t.Parallel()
	w := newWired(t, Config{})
	c := w.play(w.server(loopback), w.listen(t, loopback))
	for _, mtu := range []int{9000, 1500} { // on either side of what zero-copy allows
		must(t, errors.Join(w.home.Netlink().LinkSetMTU(w.ourLink(), mtu), w.Prepare()))
		w.awaitFrames(c)
	}
}

func TestXDPInAVLAN(t *testing.T) {
	t.Parallel()
	w, other := newWired(t, Config{}), &site{number: uint16(siteCount.Add(1))}
	for _, end := range []struct {
		in     *netns.Namespace
		parent netlink.Link
		addr   netip.Addr
	}{{w.home, w.ourLink(), other.server(loopback)}, {w.phones, w.theirLink(), other.phone(loopback)}} {
		vlan := &netlink.Vlan{LinkAttrs: netlink.LinkAttrs{Name: other.linkName(), ParentIndex: end.parent.Attrs().Index}, VlanId: 42}
		if err := end.in.Netlink().LinkAdd(vlan); errors.Is(err, unix.EOPNOTSUPP) {
			t.Skip("this kernel has no VLANs")
		} else {
			must(t, err)
		}
		address := &netlink.Addr{IPNet: &net.IPNet{IP: end.addr.AsSlice(), Mask: net.CIDRMask(24, 32)}}
		must(t, errors.Join(end.in.Netlink().AddrAdd(vlan, address), end.in.Netlink().LinkSetUp(vlan)))
	}
	c := w.play(other.server(loopback), rtptest.ListenIn(t, w.phones, other.phone(loopback), other.server(loopback)))
	w.awaitFrames(c)
	before := linkNamed(t, w.phones, other.linkName()).Attrs().Statistics.RxPackets
	c.media.Queued(c.Port())
	c.packets(20)
	c.media.Send(c.Port(), keyPacket(t, 1, 7, true))
	c.expectDigits("7")
	if tagged := linkNamed(t, w.phones, other.linkName()).Attrs().Statistics.RxPackets - before; tagged < 20 {
		t.Errorf("%d of 20 packets came in the VLAN", tagged)
	}
}

func TestXDPSaysThatALinkIsTakenAndWaitsForIt(t *testing.T) {
	t.Parallel()
	first := newWired(t, Config{})
	e, err := New(somePorts(Config{Backend: BackendXDP}))
	must(t, err)
	defer e.Close()
	w := wired{e, first.site, t}
	if err := w.Prepare(w.server(loopback)); err == nil || !strings.Contains(err.Error(), w.linkName()) || !strings.Contains(err.Error(), "Another program") {
		t.Errorf("got %v", err)
	}
	c := w.play(w.server(loopback), w.listen(t, loopback))
	c.packets(2)
	must(t, first.Close())
	w.awaitFrames(c)
}

func TestXDPOnABridgeAndAMacvlan(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"bridge", "macvlan"} {
		s := newSite(t, BackendXDP)
		w, links := wired{site: s, t: t}, s.home.Netlink()
		attributes, below := netlink.LinkAttrs{Name: "on" + s.linkName()}, w.ourLink()
		var above netlink.Link = &netlink.Bridge{LinkAttrs: attributes}
		if attributes.ParentIndex = below.Attrs().Index; kind == "macvlan" {
			above = &netlink.Macvlan{LinkAttrs: attributes}
		}
		if err := links.LinkAdd(above); errors.Is(err, unix.EOPNOTSUPP) {
			t.Skip("this kernel has no ", kind)
		} else if must(t, err); kind == "bridge" {
			must(t, links.LinkSetMaster(below, above))
		}
		address := &netlink.Addr{IPNet: &net.IPNet{IP: s.server(loopback).AsSlice(), Mask: net.CIDRMask(24, 32)}}
		must(t, errors.Join(links.AddrDel(below, address), links.AddrAdd(above, address), links.LinkSetUp(above)))
		s.allowSockets()
		w.Engine = s.makeEngine(t, Config{Backend: BackendXDP}, New)
		c := w.play(s.server(loopback), s.listen(t, loopback))
		w.awaitFrames(c)
		c.media.Send(c.Port(), keyPacket(t, 1, 7, true))
		c.expectDigits("7")
	}
}

func TestXDPTakesALinkAfterTheFirstOpen(t *testing.T) {
	t.Parallel()
	s := newSite(t, BackendXDP)
	e, err := New(somePorts(Config{Backend: BackendXDP}))
	must(t, err)
	defer e.Close()
	w := wired{e, s, t}
	c := w.play(w.server(loopback), w.listen(t, loopback))
	if packets := c.packets(10); len(joined(t, packets)) == 0 || !packets[0].Marker {
		t.Errorf("began with %v", packets[0].Header)
	}
	w.awaitFrames(c)
}
