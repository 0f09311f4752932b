package testbed

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/internal/netns"
)

// Damaged counts the packets that the host's stack has refused for their IP header or their UDP
// checksum. The kernel checks the latter when a packet is read.
func (h Host) Damaged() (int64, error) {
	snmp, err := netns.Open(h.Namespace, func() ([]byte, error) { return os.ReadFile("/proc/thread-self/net/snmp") })
	if err != nil {
		return 0, err
	}
	headers, err := counter(string(snmp), "Ip:", "InHdrErrors")
	if err != nil {
		return 0, err
	}
	checksums, err := counter(string(snmp), "Udp:", "InCsumErrors")
	return headers + checksums, err
}

// counter reads a table in which each protocol has a line of names and then one of values.
func counter(snmp, protocol, name string) (int64, error) {
	column := -1
	for line := range strings.Lines(snmp) {
		switch fields := strings.Fields(line); {
		case !strings.HasPrefix(line, protocol):
		case column < 0:
			column = slices.Index(fields, name)
		case column < len(fields):
			return strconv.ParseInt(fields[column], 10, 64)
		}
	}
	return 0, fmt.Errorf("the kernel has no counter %s %s", protocol, name)
}
