package routes

import (
	"errors"
	"net/netip"
	"slices"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// errPolicyOnPorts is for a flow that would escape the host's IPsec either way: a frame meets no
// policy, and a raw socket's datagram only those that name no port.
var errPolicyOnPorts = errors.New("an IPsec policy selects it by port, which the xdp back end cannot honour")

// selector is the UDP that an outbound IPsec policy is for (RFC 4301 §4.4.1.1).
type selector struct {
	from, to         netip.Prefix
	fromPort, toPort uint16 // zero for any
}

// policies are those of the host.
type policies []selector

// cover reports whether a flow must be left to the kernel.
func (ps policies) cover(from, to netip.AddrPort) (covered bool, _ error) {
	for _, p := range ps {
		switch {
		case !p.from.Contains(from.Addr()) || !p.to.Contains(to.Addr()):
		case p.fromPort == 0 && p.toPort == 0:
			covered = true
		case (p.fromPort == 0 || p.fromPort == from.Port()) && (p.toPort == 0 || p.toPort == to.Port()):
			return true, errPolicyOnPorts
		}
	}
	return covered, nil
}

// listPolicies reads the messages itself, as the library takes a prefix such as 2001:db8::/64 for IPv4.
func listPolicies() (list []selector, _ error) {
	request := nl.NewNetlinkRequest(nl.XFRM_MSG_GETPOLICY, unix.NLM_F_DUMP)
	request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
	messages, err := request.Execute(unix.NETLINK_XFRM, nl.XFRM_MSG_NEWPOLICY)
	if errors.Is(err, unix.EPROTONOSUPPORT) {
		return nil, nil
	}
	for _, m := range messages {
		policy := nl.DeserializeXfrmUserpolicyInfo(m)
		attributes, _ := nl.ParseRouteAttr(m[policy.Len():])
		ofInterface := slices.ContainsFunc(attributes, func(a syscall.NetlinkRouteAttr) bool { return a.Attr.Type == nl.XFRMA_IF_ID }) // which routes lead to
		if s := &policy.Sel; netlink.Dir(policy.Dir) == netlink.XFRM_DIR_OUT && !ofInterface && (s.Proto == 0 || s.Proto == unix.IPPROTO_UDP) {
			list = append(list, selector{toPrefix(s.Family, s.Saddr, s.PrefixlenS), toPrefix(s.Family, s.Daddr, s.PrefixlenD), nl.Swap16(s.Sport), nl.Swap16(s.Dport)})
		}
	}
	return list, err
}

func toPrefix(family uint16, address nl.XfrmAddress, bits uint8) netip.Prefix {
	if family == unix.AF_INET {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(address[:])), int(bits))
	}
	return netip.PrefixFrom(netip.AddrFrom16(address), int(bits))
}
