package profiles

import (
	"math"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// maxKnownBytes holds about 70,000 profiles of a tune and a forwarding.
const maxKnownBytes = 32 << 20

// knowledge is what a source last said.
type knowledge struct {
	profile *subscriber.Profile // nil if there is none
	// freshUntil is when the source must be asked again.
	freshUntil time.Time
}

// known keeps the knowledge that was used last, by number or by URL.
type known struct {
	mu      sync.Mutex
	entries *simplelru.LRU[string, knowledge]
	bytes   int
}

func newKnown() *known {
	k := new(known)
	k.entries, _ = simplelru.NewLRU(math.MaxInt, func(key string, gone knowledge) { k.bytes -= sizeOf(key, gone) }) // the size is valid
	return k
}

func sizeOf(key string, entry knowledge) int {
	const overhead = 150 // of the list and the map
	if entry.profile == nil {
		return overhead + len(key)
	}
	return overhead + len(key) + entry.profile.Size()
}

func (k *known) get(key string) (knowledge, bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.entries.Get(key)
}

// put keeps the lack of a profile only while it saves a query, so that calls to strangers push no subscriber out.
func (k *known) put(key string, entry knowledge) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.entries.Remove(key)
	if entry.profile == nil && !time.Now().Before(entry.freshUntil) {
		return
	}
	k.entries.Add(strings.Clone(key), entry) // or it would keep all of the INVITE
	for k.bytes += sizeOf(key, entry); k.bytes > maxKnownBytes; {
		k.entries.RemoveOldest()
	}
}
