package xdp

import (
	"slices"
	"sync"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netio/xdp/routes"
	"github.com/ims-mrf/mrf/internal/netio/xdp/xsk"
)

// lane is an AF_XDP socket on each link. A pacer has one to itself, whose lock is otherwise taken
// only as a link comes or goes.
type lane struct {
	mu      sync.Mutex
	sockets []laneSocket
	_       [32]byte // fills the cache line, which another pacer's lane would share
}

type laneSocket struct {
	link int
	*xsk.Socket
}

func (l *lane) add(link int, socket *xsk.Socket) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sockets = append(l.sockets, laneSocket{link, socket})
}

func (l *lane) remove(link int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sockets = slices.DeleteFunc(l.sockets, func(s laneSocket) bool { return s.link == link })
}

// queue reports whether it could make a frame of a payload. Like flush, it needs mu.
// A long payload is left to the kernel, which knows the path's MTU.
func (l *lane) queue(flow *frame.Flow, hop *routes.Hop, payload []byte) bool {
	if hop == nil || len(payload) > netio.MaxSendSize {
		return false
	}
	for _, s := range l.sockets {
		if s.link == hop.Link {
			room := s.Reserve(flow.Size(&hop.Ethernet, payload))
			if room != nil {
				flow.Write(room, &hop.Ethernet, payload)
			}
			return room != nil
		}
	}
	return false
}

func (l *lane) flush() {
	for _, s := range l.sockets {
		s.Flush()
	}
}

func (l *lane) sendNow(flow *frame.Flow, hop *routes.Hop, payload []byte) (sent bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	sent = l.queue(flow, hop, payload)
	l.flush()
	return sent
}

// sender is a pacer's lane.
type sender struct {
	netio.HeapBatch
	lane *lane
}

func (s sender) Send(batch []netio.Datagram) {
	var hops [netio.BatchSize]*routes.Hop
	for i := range batch { // in a loop this short, the ports' cache misses overlap
		hops[i] = batch[i].Port.(*port).path.Hop()
	}
	s.lane.mu.Lock()
	defer s.lane.mu.Unlock()
	for i := range batch {
		d := &batch[i]
		if p := d.Port.(*port); !s.lane.queue(&p.rtp, hops[i], d.Data) {
			d.Refusal = p.sendRTPBySocket(d.Data)
		}
	}
	s.lane.flush()
}

func (sender) Close() {}
