package ua

import (
	"hash/maphash"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// refusalsPerGeneration covers the first retransmission at 8,000 refusals a second.
const refusalsPerGeneration = 4096

var fingerprintSeed = maphash.MakeSeed()

// overloadRefusals remembers the latest INVITEs that were refused for the load of the moment.
// A copy of one must not start a call, as its sender may have gone to another server
// (RFC 3261 section 8.2.7). A transaction for each would add to the load.
type overloadRefusals struct {
	mu           sync.Mutex
	newer, older map[uint64]pastRefusal
}

type pastRefusal struct {
	reply sipmsg.Reply
	until time.Time
}

// fingerprint is the same for each copy of a request, and keeps none of it in memory.
func fingerprint(req *transaction.Received) uint64 { return fingerprintWith(req, "Via") }

// fingerprintWith covers a request's identity, its URI, and the first value of one header.
func fingerprintWith(req *transaction.Received, header string) uint64 {
	type copyOf struct {
		id         sipmsg.Identity
		uri, value string
	}
	return maphash.Comparable(fingerprintSeed, copyOf{req.ID, req.URI, req.Headers.First(header)})
}

func (r *overloadRefusals) add(invite uint64, reply sipmsg.Reply) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.newer == nil || len(r.newer) >= refusalsPerGeneration {
		r.newer, r.older = map[uint64]pastRefusal{}, r.newer
	}
	r.newer[invite] = pastRefusal{reply, time.Now().Add(timeout)}
}

func (r *overloadRefusals) find(invite uint64) (sipmsg.Reply, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	past, found := r.newer[invite]
	if !found {
		past, found = r.older[invite]
	}
	return past.reply, found && time.Now().Before(past.until)
}
