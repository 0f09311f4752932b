package xdp

import (
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/ims-mrf/mrf/internal/netio"
)

// directory finds the port for what comes to the inboxes.
type directory struct {
	firstPort uint16
	pairs     []atomic.Pointer[port]

	// An ICMP error tells only where its datagram was going. If two ports send there, the later is told.
	mu            sync.Mutex
	byDestination map[netip.AddrPort]*port
}

func newDirectory(config netio.Config) *directory {
	return &directory{
		firstPort: config.FirstPort, pairs: make([]atomic.Pointer[port], (config.LastPort-config.FirstPort)/2+1),
		byDestination: map[netip.AddrPort]*port{},
	}
}

func (d *directory) pair(number uint16) int { return int(number-d.firstPort) / 2 }

func (d *directory) add(p *port)    { d.pairs[d.pair(p.Number())].Store(p) }
func (d *directory) remove(p *port) { d.pairs[d.pair(p.Number())].Store(nil) }

// move notes where a port sends RTP. Either address may be zero.
func (d *directory) move(p *port, from, to netip.AddrPort) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.byDestination[from] == p {
		delete(d.byDestination, from)
	}
	if to.IsValid() {
		d.byDestination[to] = p
	}
}

func (d *directory) Deliver(number uint16, a netio.Arrival) {
	if d.pair(number) >= len(d.pairs) {
		return
	}
	switch p := d.pairs[d.pair(number)].Load(); {
	case p == nil:
	case number != p.Number():
		p.receiver.ReceiveRTCP(a)
	case !p.receiver.ReceiveRTP(a):
		p.noteUnwanted(a.Data)
	}
}

func (d *directory) Unreachable(to netip.AddrPort) {
	d.mu.Lock()
	p := d.byDestination[to]
	d.mu.Unlock()
	if p != nil {
		p.receiver.ReceiveUnreachable()
	}
}
