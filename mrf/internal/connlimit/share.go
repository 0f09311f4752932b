// Package connlimit holds connections to a share of the file descriptors. At the limit it closes
// the one that has been idle longest, so that idle connections never shut out a new one.
package connlimit

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// firstWords is the time that a connection has to show what it is for, before a newcomer may
// take its place.
const firstWords = 25 * time.Millisecond

// maxOverdrawn is the places that Overdraw may add to the limit.
const maxOverdrawn = 8

// Share is a set of connections under one limit. A nil Share has none.
type Share struct {
	limit func() int
	epoch time.Time
	open  atomic.Int64

	mu        sync.Mutex
	places    map[*Place]struct{} // those that have their connection
	overdrawn int
}

// NewShare takes a limit that may change. It is asked often, from any goroutine.
func NewShare(limit func() int) *Share {
	return &Share{limit: limit, epoch: time.Now(), places: map[*Place]struct{}{}}
}

func (s *Share) clock() time.Duration { return time.Since(s.epoch) }

// Open counts the connections, with those that are being made.
func (s *Share) Open() int { return int(s.open.Load()) }

// Take finds a place for a connection, unless all are busy. It may wait for firstWords.
func (s *Share) Take() (place *Place, found bool) {
	if s == nil {
		return nil, true
	}
	place = &Place{share: s}
	if s.open.Add(1); !s.isOver() {
		return place, true
	}
	if idle := s.idle(); len(idle) > 0 {
		time.Sleep(firstWords - (s.clock() - idle[0].lastUsed))
	}
	if !s.Trim() {
		place.Release()
		return nil, false
	}
	return place, true
}

// Overdraw finds one of a few places beyond the limit, for a connection that Take has refused.
func (s *Share) Overdraw() (place *Place, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.overdrawn == maxOverdrawn {
		return nil, false
	}
	s.overdrawn++
	s.open.Add(1)
	return &Place{share: s, isOverdrawn: true}, true
}

func (s *Share) isOver() bool { return s.Open() > s.limit() }

// Trim closes idle connections while there are too many, and reports whether that was enough.
func (s *Share) Trim() (withinLimit bool) {
	if !s.isOver() {
		return true
	}
	for _, candidate := range s.idle() {
		if candidate.conn.Close(); !s.isOver() {
			return true
		}
	}
	return !s.isOver()
}

type candidate struct {
	conn     *conn
	use      Use
	lastUsed time.Duration
}

// idle lists the connections that may be closed, in the order in which they should be.
func (s *Share) idle() (idle []candidate) {
	s.mu.Lock()
	for place := range s.places {
		idle = append(idle, candidate{conn: place.conn, lastUsed: time.Duration(place.conn.lastUsed.Load())})
	}
	s.mu.Unlock()
	for i := range idle {
		idle[i].use = idle[i].conn.use() // outside the lock, as it may take its owner's
	}
	idle = slices.DeleteFunc(idle, func(c candidate) bool { return c.use == Busy })
	slices.SortFunc(idle, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.use, b.use), cmp.Compare(a.lastUsed, b.lastUsed))
	})
	return idle
}
