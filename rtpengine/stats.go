package rtpengine

import (
	"slices"
	"sync/atomic"
	"time"
)

// Stats is an engine's state, and its totals since New.
type Stats struct {
	Streams     int    // open now
	PacketsSent uint64 // RTP packets that the kernel took
	SendErrors  uint64 // RTP packets that it refused, or in which a Source gave bad audio
	// Lateness is how long after its deadline a pacer began each slot.
	Lateness Histogram
}

// Histogram is a cumulative histogram of durations, as in Prometheus.
type Histogram struct {
	Buckets []Bucket // by rising bound
	Count   uint64   // includes those beyond the last bucket
	Sum     time.Duration
}

// Bucket counts the durations no longer than UpTo.
type Bucket struct {
	UpTo  time.Duration
	Count uint64
}

// StreamStats sums up a closed stream.
type StreamStats struct {
	PacketsSent uint64
	// Reported says whether the peer sent a reception report (RFC 3550 §6.4.1).
	// The fields below come from its last one.
	Reported    bool
	PacketsLost int // in all; duplicates can make it negative
	Jitter      time.Duration
}

var latenessBounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2 * time.Millisecond, 5 * time.Millisecond, 10 * time.Millisecond,
	20 * time.Millisecond, 50 * time.Millisecond, 200 * time.Millisecond,
}

// counters is one pacer's share of Stats. Only that pacer writes it.
type counters struct {
	sent, failed atomic.Uint64
	lateness     [len(latenessBounds) + 1]atomic.Uint64
	latenessSum  atomic.Int64
}

func (c *counters) observe(late time.Duration) {
	bucket, _ := slices.BinarySearch(latenessBounds[:], late)
	c.lateness[bucket].Add(1)
	c.latenessSum.Add(int64(late))
}

func (c *counters) addTo(s *Stats) {
	s.PacketsSent += c.sent.Load()
	s.SendErrors += c.failed.Load()
	s.Lateness.Sum += time.Duration(c.latenessSum.Load())
	if s.Lateness.Buckets == nil {
		s.Lateness.Buckets = make([]Bucket, len(latenessBounds))
	}
	var count uint64
	for i, bound := range latenessBounds {
		count += c.lateness[i].Load()
		s.Lateness.Buckets[i].UpTo = bound
		s.Lateness.Buckets[i].Count += count
	}
	s.Lateness.Count += count + c.lateness[len(latenessBounds)].Load()
}
