package rtpengine

import (
	"fmt"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp"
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
	// BackendXDP sends through AF_XDP, past the kernel's IP stack and firewall, and its streams take
	// no descriptors. It needs Linux 5.18, CAP_BPF, CAP_NET_ADMIN and CAP_NET_RAW.
	BackendXDP
)

var backendTable = [...]struct {
	name  string
	start func(netio.Config) (netio.Backend, error)
}{
	BackendAuto:       {name: "auto"},
	BackendIOUring:    {"io_uring", netio.NewIOUring},
	BackendSend:       {"send", netio.NewSend},
	BackendNet:        {"net", netio.NewNet},
	BackendSharedPort: {"shared_port", netio.NewShared},
	BackendXDP:        {"xdp", xdp.New},
}

func (b Backend) isKnown() bool { return int(b) < len(backendTable) }

// String returns auto, io_uring, send, net, shared_port or xdp.
func (b Backend) String() string {
	if !b.isKnown() {
		return fmt.Sprintf("Backend(%d)", uint8(b))
	}
	return backendTable[b].name
}

func (b Backend) unavailable(cause error) error {
	return fmt.Errorf("RTP back end %v is unavailable: %w", b, cause)
}

// candidates lists the back ends to try, in order.
func (b Backend) candidates() []Backend {
	if b == BackendAuto {
		return []Backend{BackendIOUring, BackendSend, BackendNet}
	}
	return []Backend{b}
}
