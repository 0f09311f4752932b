package check

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/rtpengine"
)

// hostWarnings names the settings with which a server on this host would not start, or would fail
// its calls. They do not fail the check, as the file may be meant for another host or user.
func hostWarnings(cfg *config.Config) []string {
	return slices.Concat(addressWarnings(cfg), portWarnings(cfg), backendWarnings(cfg.RTP), nextHopWarnings(cfg.SIP), recordsWarnings(cfg.Records))
}

func addressWarnings(cfg *config.Config) (warnings []string) {
	attached, err := net.InterfaceAddrs()
	if err != nil {
		return []string{fmt.Sprintf("the addresses of this host are unknown: %v", err)}
	}
	look := func(key string, addr netip.Addr) {
		isAttached := slices.ContainsFunc(attached, func(a net.Addr) bool {
			network, _ := netip.ParsePrefix(a.String())
			return network.Addr() == addr.WithZone("") || network.Addr().IsLoopback() && network.Contains(addr)
		})
		if addr.IsValid() && !addr.IsUnspecified() && !isAttached {
			warnings = append(warnings, fmt.Sprintf("%s: %s is not an address of this host", key, addr))
		}
	}
	for _, l := range cfg.SIP.Listen {
		look("sip.listen", l.Address.Addr())
	}
	look("rtp.address", cfg.RTP.Address)
	look("http.listen", cfg.HTTP.Listen.Addr())
	return slices.Compact(warnings)
}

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

// backendWarnings starts an engine, which binds no port of rtp.ports until it has a stream.
func backendWarnings(rtp config.RTP) []string {
	for _, backend := range []rtpengine.Backend{rtpengine.BackendIOUring, rtpengine.BackendSend, rtpengine.BackendSharedPort} {
		if backend.String() != string(rtp.Backend) {
			continue
		}
		engine, err := rtpengine.New(rtpengine.Config{Backend: backend, Shards: rtp.Shards})
		if err != nil {
			return []string{fmt.Sprintf("rtp.backend: %v", err)}
		}
		engine.Close()
	}
	return nil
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
