package nexthop

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

const (
	downTime = 30 * time.Second
	maxDown  = 1024
)

type socket struct {
	protocol transport.Protocol
	addr     netip.AddrPort
}

// downList holds the servers that lately did not respond.
type downList struct {
	mu    sync.Mutex
	until map[socket]time.Time
}

// MarkDown has Locate put a server last for a while, so that the next calls do not wait for it.
func (r *Resolver) MarkDown(server transport.Endpoint) {
	d, now := &r.down, time.Now()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.until == nil {
		d.until = map[socket]time.Time{}
	}
	if len(d.until) >= maxDown {
		maps.DeleteFunc(d.until, func(_ socket, until time.Time) bool { return !now.Before(until) })
	}
	if len(d.until) < maxDown {
		d.until[socket{server.Protocol, server.Addr}] = now.Add(downTime)
	}
}

func (d *downList) partition(servers []transport.Endpoint) (up, down []transport.Endpoint) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, server := range servers {
		if time.Now().Before(d.until[socket{server.Protocol, server.Addr}]) {
			down = append(down, server)
		} else {
			up = append(up, server)
		}
	}
	return up, down
}
