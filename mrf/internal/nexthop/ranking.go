package nexthop

import (
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// maxWaitForBetter is how long a known server waits for the look-up of one that comes before it.
const maxWaitForBetter = 500 * time.Millisecond

// ranking passes on the servers of look-ups that run side by side, in the order of the look-ups.
// One that is late loses its place.
type ranking struct {
	down   *downList
	report func([]transport.Endpoint)

	mu sync.Mutex
	// places has one for each look-up, and a last one for the servers that are down.
	places []place
	timer  *time.Timer // while a server waits
}

type place struct {
	servers []transport.Endpoint // yet to be reported
	ended   bool
}

func newRanking(lookUps int, down *downList, report func([]transport.Endpoint)) *ranking {
	r := &ranking{down: down, report: report, places: make([]place, lookUps+1)}
	r.places[lookUps].ended = true
	return r
}

// end takes the result of a look-up. Each must end, and may end again with no servers.
func (r *ranking) end(lookUp int, servers []transport.Endpoint) {
	up, down := r.down.partition(servers)
	r.mu.Lock()
	defer r.mu.Unlock()
	own, last := &r.places[lookUp], &r.places[len(r.places)-1]
	own.servers, own.ended = append(own.servers, up...), true
	last.servers = append(last.servers, down...)

	if running := slices.IndexFunc(r.places, func(p place) bool { return !p.ended }); running >= 0 {
		r.release(r.places[:running])
	} else {
		r.release(r.places)
	}
}

func (r *ranking) releaseAll() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.release(r.places)
}

func (r *ranking) release(places []place) {
	var servers []transport.Endpoint
	for i := range places {
		servers, places[i].servers = append(servers, places[i].servers...), nil
	}
	if servers != nil {
		r.report(servers)
	}
	switch anyWaits := slices.ContainsFunc(r.places, func(p place) bool { return p.servers != nil }); {
	case anyWaits && r.timer == nil:
		r.timer = time.AfterFunc(maxWaitForBetter, r.releaseAll)
	case !anyWaits && r.timer != nil:
		r.timer.Stop()
		r.timer = nil
	}
}
