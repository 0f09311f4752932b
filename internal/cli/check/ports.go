package check

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
)

// portWarnings looks for one pair of rtp.ports that any user may bind, and that SIP leaves free.
func portWarnings(cfg *config.Config) []string {
	const firstUnprivileged = 1024
	ports := cfg.RTP.Ports
	for even := max(int(ports.First)+int(ports.First%2), firstUnprivileged); even < int(ports.Last); even += 2 {
		if !slices.ContainsFunc(cfg.SIP.Listen, func(l config.Listener) bool {
			return l.Transport == config.UDP && int(l.Address.Port()&^1) == even
		}) {
			return nil
		}
	}
	return []string{fmt.Sprintf("rtp.ports: each pair in %s is below %d, which needs privileges, or has a port of sip.listen", ports, firstUnprivileged)}
}

var transportParam = regexp.MustCompile(`^sip:(?:.*@)?[^@]*;transport=([^;@]*)[^@]*$`)

// nextHopWarnings finds a transport that we cannot send over, as Via would have no port to name.
func nextHopWarnings(sip config.SIP) []string {
	match := transportParam.FindStringSubmatch(strings.ToLower(sip.NextHop))
	if match == nil || slices.ContainsFunc(sip.Listen, func(l config.Listener) bool { return string(l.Transport) == match[1] }) {
		return nil
	}
	return []string{fmt.Sprintf("sip.next_hop: it asks for %s, and sip.listen has no such listener", match[1])}
}
