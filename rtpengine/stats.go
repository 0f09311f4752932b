package rtpengine

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"
)

// Stats is an engine's state, and its totals since New.
type Stats struct {
	Streams     int    // open now
	PacketsSent uint64 // RTP packets that the kernel took
	SendErrors  uint64 // RTP packets that it refused, or in which a Source gave bad audio
	// PacketsBySocket are those of PacketsSent that BackendXDP left to the kernel's IP stack.
	PacketsBySocket uint64
	// Underruns are the packets in which silence stood in for [Pages] that were late.
	Underruns uint64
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

// StreamStats sums up a stream.
type StreamStats struct {
	// Local is our RTP address, and Remote where RTP went last, which latching may have chosen.
	Local, Remote netip.AddrPort
	// Unreachable says that RTP to Remote drew ICMP errors, and that this has not cleared.
	Unreachable bool
	Received    Reception

	PacketsSent uint64
	// Reported says whether the peer sent a reception report (RFC 3550 §6.4.1).
	// The fields below come from its last one.
	Reported    bool
	PacketsLost int // in all; duplicates can make it negative
	Jitter      time.Duration
	// PacketsExpected is how many we had sent, up to the last that the report covers.
	PacketsExpected uint64
	RoundTrip       time.Duration // zero if it is not known
}

// Reception is what came from a peer while its stream had a Sink or a pipe (RFC 3550 §A.3, §A.8).
type Reception struct {
	Listened bool   // the stream has had one; without it the rest is zero
	Packets  uint64 // each counted once
	Lost     uint64
	// Bursts counts the runs of lost packets.
	Bursts uint64
	Jitter time.Duration // the mean over the stream of the interarrival jitter
	// Rejected were malformed, repeated, part of a flood, or failed SRTP's checks.
	Rejected uint64
}

var latenessBounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2 * time.Millisecond, 5 * time.Millisecond, 10 * time.Millisecond,
	20 * time.Millisecond, 50 * time.Millisecond, 200 * time.Millisecond,
}

// counters is one pacer's share of Stats.
type counters struct {
	sent, failed atomic.Uint64
	underruns    atomic.Uint64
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
	s.Underruns += c.underruns.Load()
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
