package subscribed

import (
	"hash/maphash"
	"math/rand/v2"
	"sync"

	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// maxTurns bounds the lists whose place is remembered.
const maxTurns = 1 << 17

// turns has the place in each list of tunes, by a hash that gives the garbage collector nothing to follow.
type turns struct {
	seed maphash.Seed

	mu   sync.Mutex
	next map[uint64]uint8
}

func newTurns() *turns { return &turns{seed: maphash.MakeSeed(), next: map[uint64]uint8{}} }

func (t *turns) tuneOf(user string, entry *subscriber.Ringback) string {
	tunes := entry.Play
	if len(tunes) == 1 || entry.Order == subscriber.AtRandom {
		return tunes[rand.N(len(tunes))]
	}
	key := maphash.String(t.seed, user)
	for _, tune := range tunes {
		key = maphash.Comparable(t.seed, [2]uint64{key, maphash.String(t.seed, tune)})
	}
	return tunes[t.take(key, len(tunes))]
}

func (t *turns) take(key uint64, tunes int) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	turn, known := t.next[key]
	if !known && len(t.next) == maxTurns {
		// This list may be one that was forgotten, and must not give its first tune every time.
		turn = uint8(rand.N(tunes))
		for other := range t.next {
			delete(t.next, other)
			break
		}
	}
	t.next[key] = uint8((int(turn) + 1) % tunes)
	return int(turn) % tunes
}
