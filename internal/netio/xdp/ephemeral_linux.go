package xdp

import (
	"fmt"
	"os"
	"strings"

	"github.com/ims-mrf/mrf/internal/netio"
)

// warnOfEphemeralPorts tells if the kernel may give another socket a port that a stream has but does not bind.
func warnOfEphemeralPorts(config netio.Config) {
	ephemeral, _ := os.ReadFile("/proc/sys/net/ipv4/ip_local_port_range")
	reserved, _ := os.ReadFile("/proc/sys/net/ipv4/ip_local_reserved_ports")
	if mayBeGivenOut(int(config.FirstPort), int(config.LastPort), string(ephemeral), string(reserved)) {
		config.Log.Warn("the kernel may give RTP ports to other programs, as the xdp back end does not bind them",
			"remedy", fmt.Sprintf("add %d-%d to the sysctl net.ipv4.ip_local_reserved_ports", config.FirstPort, config.LastPort))
	}
}

// mayBeGivenOut takes the two settings as the kernel prints them, with the reserved ranges in order and merged.
func mayBeGivenOut(first, last int, ephemeral, reserved string) bool {
	var low, high int
	_, _ = fmt.Sscan(ephemeral, &low, &high) // if it cannot be read, nothing overlaps
	first, last = max(first, low), min(last, high)
	for span := range strings.SplitSeq(reserved, ",") {
		if n, _ := fmt.Sscanf(span, "%d-%d", &low, &high); n == 2 && low <= first && last <= high {
			return false
		}
	}
	return first <= last
}
