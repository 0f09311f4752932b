package transaction

import "maps"

// table holds transactions, and gives back the memory of a busy hour, which a map never does.
// The zero value is empty.
type table[K comparable, T Server | Client] struct {
	entries map[K]*T
	peak    int // since entries was made
}

func (t *table[K, T]) add(k K, transaction *T) {
	if t.entries == nil {
		t.entries = map[K]*T{}
	}
	t.entries[k] = transaction
	t.peak = max(t.peak, len(t.entries))
}

func (t *table[K, T]) remove(k K) {
	// The layer is locked, so only few entries are ever copied.
	const few, many = 256, 1024
	delete(t.entries, k)
	if len(t.entries) <= few && t.peak >= many {
		t.entries, t.peak = maps.Collect(maps.All(t.entries)), len(t.entries)
	}
}
