package rtpengine

import (
	"sync/atomic"
	"time"
)

// How much a shard takes before the next is put to work. Each one at work costs its own wake-ups,
// however few packets it sends. Each limit is about half a core.
const (
	shardFill    = 2000
	listenerFill = 1000
	dutyFill     = 50 // percent; for streams that cost more, as when they are transcoded

	dutyPeriod = 100 * time.Millisecond
)

// isFull takes no notice of an empty shard's duty, which is that of its last streams.
func (sh *shard) isFull() bool {
	streams := sh.streams.Load()
	return streams >= shardFill || sh.listeners.Load() >= listenerFill || streams > 0 && sh.duty.percent.Load() >= dutyFill
}

// dutyMeter says for how much of the time a pacer is at work.
type dutyMeter struct {
	percent atomic.Int64 // in the last period

	// The pacer's own.
	periodBegan time.Time
	worked      time.Duration
}

func (m *dutyMeter) add(slotBegan time.Time, took time.Duration) {
	if elapsed := slotBegan.Sub(m.periodBegan); elapsed >= dutyPeriod {
		m.percent.Store(int64(100 * m.worked / elapsed))
		m.periodBegan, m.worked = slotBegan, 0
	}
	m.worked += took
}
