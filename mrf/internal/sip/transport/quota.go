package transport

import (
	"net/netip"
	"sync"
	"time"
)

// quota bounds the connections of one class of peer.
type quota struct {
	limit int
	// perSource, if not 0, keeps one source from shutting out the others.
	perSource int
	// bySubnet makes an IPv6 /64 one source, as a host may use any address in its own.
	bySubnet bool
	idle     time.Duration

	mu       sync.Mutex
	open     int
	bySource map[netip.Addr]int
}

func (q *quota) sourceOf(peer netip.AddrPort) netip.Addr {
	if q.bySubnet && peer.Addr().Is6() {
		return netip.PrefixFrom(peer.Addr(), 64).Masked().Addr()
	}
	return peer.Addr()
}

func (q *quota) take(peer netip.AddrPort) bool {
	source := q.sourceOf(peer)
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.open >= q.limit || q.perSource > 0 && q.bySource[source] >= q.perSource {
		return false
	}
	if q.bySource == nil {
		q.bySource = map[netip.Addr]int{}
	}
	q.open++
	q.bySource[source]++
	return true
}

func (q *quota) release(peer netip.AddrPort) {
	source := q.sourceOf(peer)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.open--
	if q.bySource[source]--; q.bySource[source] == 0 {
		delete(q.bySource, source)
	}
}
