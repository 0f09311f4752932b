package rig

import (
	"fmt"
	"net/netip"
	"os/exec"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// NAT is a router that masquerades, between two networks of the test's own:
//
//	Private 192.168.7.2 -- 192.168.7.1 router 203.0.113.1 -- 203.0.113.10 Public
//
// Each binding gets a random port, and lets in only what comes from where it sent.
type NAT struct {
	Private, Public *Namespace
	// Host is the address that Public sees.
	Host netip.Addr
}

const natRules = `table ip home {
	chain leaving {
		type nat hook postrouting priority srcnat
		oifname "wan" masquerade fully-random
	}
	chain passing {
		type filter hook forward priority filter
		iifname "wan" ct state != { established, related } drop
	}
}
`

// NewNAT needs root and nft. It changes nothing in the host's own namespace.
func NewNAT(tb testing.TB) *NAT {
	tb.Helper()
	router := testenv.Namespace(tb)
	nat := &NAT{
		Private: behind(tb, router, "lan", netip.MustParsePrefix("192.168.7.2/24")),
		Public:  behind(tb, router, "wan", netip.MustParsePrefix("203.0.113.10/24")),
		Host:    netip.MustParseAddr("203.0.113.1"),
	}
	nft := exec.CommandContext(tb.Context(), testenv.Program(tb, "nft"), "-f", "-")
	nft.Stdin = strings.NewReader(natRules)
	if output, err := netns.Open(router, nft.CombinedOutput); err != nil {
		tb.Fatalf("nft: %v\n%s", err, output)
	}
	if err := router.Sysctl("ipv4/ip_forward", "1"); err != nil {
		testenv.Missing(tb, fmt.Sprintf("support for routing in a namespace (%v)", err))
	}
	return nat
}

// behind makes a host on a new link of the router, which has the network's first address.
func behind(tb testing.TB, router *netns.Namespace, link string, host netip.Prefix) *Namespace {
	tb.Helper()
	far, gateway := testenv.Namespace(tb), host.Masked().Addr().Next()
	err := netns.Join(
		netns.End{In: router, Name: link, Addrs: []netip.Prefix{netip.PrefixFrom(gateway, host.Bits())}},
		netns.End{In: far, Name: "eth0", Addrs: []netip.Prefix{host}}, 1)
	if err == nil {
		err = far.Route(netip.MustParsePrefix("0.0.0.0/0"), gateway)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return &Namespace{Addr: host.Addr(), network: far}
}
