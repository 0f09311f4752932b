package ua

import (
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// refusalsPerGeneration covers the first three retransmissions at 18,000 refusals a second.
const refusalsPerGeneration = 1 << 16

var fingerprintSeed = maphash.MakeSeed()

// overloadRefusals remembers the latest INVITEs that were refused for the load of the moment.
// A copy of one must not start a call, as its sender may have gone to another server
// (RFC 3261 section 8.2.7). A transaction for each would add to the load.
type overloadRefusals struct {
	mu           sync.Mutex
	newer, older map[uint64]pastRefusal
	latest       pastRefusal
}

type pastRefusal struct {
	reply *sipmsg.Reply // shared with the refusal before, if that was the same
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
	if r.latest.reply == nil || !slices.Equal(r.latest.reply.Headers, reply.Headers) {
		r.latest.reply = new(reply)
	}
	r.latest.until = time.Now().Add(timeout)
	r.newer[invite] = r.latest
}

func (r *overloadRefusals) find(invite uint64) (sipmsg.Reply, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	if !now.Before(r.latest.until) {
		r.newer, r.older = nil, nil // gives back the memory of a surge
	}
	past, found := r.newer[invite]
	if !found {
		past, found = r.older[invite]
	}
	if !found || !now.Before(past.until) {
		return sipmsg.Reply{}, false
	}
	return *past.reply, true
}
