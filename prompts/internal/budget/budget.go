// Package budget bounds the memory of byte slices that are shared with calls, and so have no one owner.
package budget

import (
	"runtime"
	"sync/atomic"
)

// Budget counts a slice for as long as anything refers to it.
type Budget struct {
	limit int64
	used  atomic.Int64
}

// New returns a budget of so many bytes.
func New(limit int64) *Budget { return &Budget{limit: limit} }

// Limit is what New was given.
func (b *Budget) Limit() int64 { return b.limit }

// Used counts the slices that have not been collected.
func (b *Budget) Used() int64 { return b.used.Load() }

// Make returns a slice of that size, or nil if there is no room.
func (b *Budget) Make(size int64) []byte {
	if size == 0 {
		return nil
	}
	if b.used.Add(size) > b.limit {
		b.used.Add(-size)
		return nil
	}
	const unbatched = 16 // the runtime packs smaller objects together, and may never clean them up
	bytes := make([]byte, size, max(size, unbatched))
	runtime.AddCleanup(&bytes[0], func(size int64) { b.used.Add(-size) }, size)
	return bytes[:size:size]
}
