package routes

import (
	"net/netip"
	"slices"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// selector is the UDP that an outbound IPsec policy is for (RFC 4301 §4.4.1.1).
type selector struct {
	from, to         netip.Prefix
	fromPort, toPort uint16 // zero for any
}

func (s selector) namesPorts() bool { return s.fromPort != 0 || s.toPort != 0 }

// policies are those of the host.
type policies []selector

// cover reports whether a flow must be left to the kernel.
func (ps policies) cover(from, to netip.AddrPort) bool {
	return slices.ContainsFunc(ps, func(s selector) bool {
		return s.from.Contains(from.Addr()) && (s.fromPort == 0 || s.fromPort == from.Port()) &&
			s.to.Contains(to.Addr()) && (s.toPort == 0 || s.toPort == to.Port())
	})
}

// listPolicies reads the messages itself, as the library takes a prefix such as 2001:db8::/64 for IPv4.
func listPolicies() (list []selector, _ error) {
	if blocksByDefault() {
		for _, all := range []netip.Prefix{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)} {
			list = append(list, selector{from: all, to: all})
		}
	}
	messages, err := askXFRM(nl.XFRM_MSG_GETPOLICY, unix.NLM_F_DUMP, nl.XFRM_MSG_NEWPOLICY)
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

// blocksByDefault reports whether what meets no policy is dropped.
func blocksByDefault() bool {
	const getDefault, outbound, block = 0x28, 2, 1 // XFRM_MSG_GETDEFAULT, and struct xfrm_userpolicy_default
	answers, _ := askXFRM(getDefault, 0, getDefault)
	return len(answers) == 1 && len(answers[0]) > outbound && answers[0][outbound] == block
}

func askXFRM(question, flags int, answer uint16) ([][]byte, error) {
	request := nl.NewNetlinkRequest(question, flags)
	request.AddRawData(make([]byte, 4)) // the least that either question takes
	return request.Execute(unix.NETLINK_XFRM, answer)
}

func toPrefix(family uint16, address nl.XfrmAddress, bits uint8) netip.Prefix {
	if family == unix.AF_INET {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(address[:])), int(bits))
	}
	return netip.PrefixFrom(netip.AddrFrom16(address), int(bits))
}
