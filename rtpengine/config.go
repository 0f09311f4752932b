package rtpengine

import (
	"cmp"
	"fmt"
	"runtime"
	"time"

	"github.com/ims-mrf/mrf/internal/dscp"
)

// Backend is a way of handing packets to the kernel.
type Backend uint8

// The back ends.
const (
	BackendAuto    Backend = iota // the first of the next three that works here
	BackendIOUring                // one system call a batch; Linux 5.18 and later
	BackendSend                   // one system call a packet; Linux
	BackendNet                    // package net; any system
	// BackendSharedPort gives all the streams of a pacer one pair of ports, and
	// tells their peers apart by address. It sends with sendmmsg, on Linux.
	BackendSharedPort
)

// String returns auto, io_uring, send, net or shared_port.
func (b Backend) String() string {
	switch b {
	case BackendAuto:
		return "auto"
	case BackendIOUring:
		return "io_uring"
	case BackendSend:
		return "send"
	case BackendNet:
		return "net"
	case BackendSharedPort:
		return "shared_port"
	default:
		return fmt.Sprintf("Backend(%d)", uint8(b))
	}
}

// Config describes an Engine. Its zero value works.
type Config struct {
	// FirstPort and LastPort bound the UDP ports, inclusive. A stream takes an
	// even port and the next. Both zero means 20000-39999.
	FirstPort, LastPort uint16
	Backend             Backend
	// Shards is the number of pacers. Zero means one for each core that
	// the process may use.
	Shards int
	// PortRest is how long a closed stream's ports stay unused, so that its
	// peer's last packets reach nobody. Zero means 2 s.
	PortRest time.Duration
	// DSCP marks RTP and RTCP packets, but not on Windows. Zero leaves them unmarked.
	DSCP uint8
}

const (
	defaultFirstPort = 20000
	defaultLastPort  = 39999
	defaultPortRest  = 2 * time.Second // 6000 pairs rest at 3000 calls a second
	maxSharedStreams = 1 << 17
	maxShards        = 1024
)

// complete checks c and fills in its defaults.
func (c Config) complete() (Config, error) {
	if c.FirstPort == 0 && c.LastPort == 0 {
		c.FirstPort, c.LastPort = defaultFirstPort, defaultLastPort
	}
	switch {
	case c.FirstPort == 0 || int(c.FirstPort)+int(c.FirstPort%2) >= int(c.LastPort):
		return c, fmt.Errorf("ports %d-%d: want a range above 0 that holds an even port and the next", c.FirstPort, c.LastPort)
	case c.Backend > BackendSharedPort:
		return c, fmt.Errorf("unknown back end %d", c.Backend)
	case c.Shards < 0 || c.Shards > maxShards:
		return c, fmt.Errorf("%d shards: want 0 to %d", c.Shards, maxShards)
	case c.DSCP > dscp.Max:
		return c, fmt.Errorf("DSCP %d: want 0 to %d", c.DSCP, dscp.Max)
	case c.PortRest < 0:
		return c, fmt.Errorf("port rest %v is negative", c.PortRest)
	}
	c.FirstPort += c.FirstPort % 2
	c.Shards = cmp.Or(c.Shards, min(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	c.PortRest = cmp.Or(c.PortRest, defaultPortRest)
	return c, nil
}
