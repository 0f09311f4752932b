package transport

import (
	"net/netip"
	"sync"
	"time"
)

const (
	// maxDatagram is the largest request for UDP when the path's MTU is unknown
	// (RFC 3261 section 18.1.1), less the Via that is still to be added.
	maxDatagram = 1300 - 80
	// refusalMemory is how long a peer that took no connection is not tried again.
	refusalMemory = 10 * time.Minute
)

// ForSize returns a TCP flow to the same peer, if a request of that size should take one.
// The sender falls back to the first flow if no connection can be made.
func (t *Transport) ForSize(flow Flow, size int) (Flow, bool) {
	if size <= maxDatagram || flow.Protocol() != UDP || t.refusals.has(flow.Remote) {
		return flow, false
	}
	stream, err := t.FlowTo(Endpoint{Protocol: TCP, Addr: flow.Remote})
	return stream, err == nil
}

// refusals are the peers to which a connection could not be made lately.
type refusals struct {
	mu    sync.Mutex
	until map[netip.AddrPort]time.Time
}

func (r *refusals) add(peer netip.AddrPort) {
	const maxPeers = 4096
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.until == nil || len(r.until) >= maxPeers {
		r.until = map[netip.AddrPort]time.Time{}
	}
	r.until[peer] = time.Now().Add(refusalMemory)
}

func (r *refusals) has(peer netip.AddrPort) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Now().Before(r.until[peer])
}
