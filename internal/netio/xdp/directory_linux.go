package xdp

import (
	"cmp"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/ims-mrf/mrf/internal/netio"
)

// directory finds the port for what comes to the inboxes.
type directory struct {
	firstPort uint16
	pairs     []atomic.Pointer[port]

	// An ICMP error does not tell which port its datagram came from.
	mu            sync.Mutex
	bySSRC        map[uint32]*port
	byDestination map[netip.AddrPort]senders
}

// senders are the ports that send to one destination.
type senders struct {
	count int
	only  *port // nil once there have been two
}

func newDirectory(config netio.Config) *directory {
	return &directory{
		firstPort: config.FirstPort, pairs: make([]atomic.Pointer[port], (config.LastPort-config.FirstPort)/2+1),
		bySSRC: map[uint32]*port{}, byDestination: map[netip.AddrPort]senders{},
	}
}

func (d *directory) pair(number uint16) int { return int(number-d.firstPort) / 2 }

func (d *directory) add(p *port)    { d.pairs[d.pair(p.Number())].Store(p) }
func (d *directory) remove(p *port) { d.pairs[d.pair(p.Number())].Store(nil) }

// move notes where a port sends RTP. Either address may be zero.
func (d *directory) move(p *port, from, to netip.AddrPort) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if count := d.byDestination[from].count - 1; count > 0 {
		d.byDestination[from] = senders{count: count}
	} else {
		delete(d.byDestination, from)
	}
	delete(d.bySSRC, p.ssrc)
	if !to.IsValid() {
		return
	}
	d.bySSRC[p.ssrc] = p
	if count := d.byDestination[to].count; count > 0 {
		d.byDestination[to] = senders{count: count + 1}
	} else {
		d.byDestination[to] = senders{1, p}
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

func (d *directory) Unreachable(b netio.Bounce) {
	d.mu.Lock()
	p := cmp.Or(d.bySSRC[b.SSRC], d.byDestination[b.To].only)
	d.mu.Unlock()
	if p != nil {
		p.receiver.ReceiveUnreachable()
	}
}
