package ingress

import (
	"errors"
	"fmt"
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

// SampleEvery says which streams go on to a socket: those whose number it divides. It shares no
// factor with a pacer's slots, so the sample is spread over them.
const SampleEvery = 49

// Arrival is the note of one packet.
type Arrival struct {
	// At is on the monotonic clock.
	At     time.Duration
	Stream uint32
	// Size is that of the UDP payload, and Start its beginning.
	Size  uint32
	Start [24]byte
}

// cursor is the state of one core's ring. The kernel's half and ours have a cache line each.
type cursor struct {
	written, dropped atomic.Uint64
	_                [48]byte
	read             atomic.Uint64
	_                [56]byte
}

// Log is a ring for each core, so that senders share no lock. It is not safe for concurrent use.
type Log struct {
	cursors  *array[cursor]
	arrivals *array[Arrival]
	ringSize uint64
	unread   []span
	batch    [64]Arrival
}

// span is what is left to read of a ring.
type span struct {
	core      int
	next, end uint64
}

// Open starts to take the packets of streams. The nth is at port, on the address that is n after the
// first host of bed.Measured. Their RTCP, and all for bed.Discarded, is dropped with no note.
// A packet that is not plain RTP in plain UDP goes on to the stack, as does the sample.
func Open(bed *testbed.Bed, streams int, port uint16) (*Log, error) {
	l := new(Log)
	if err := l.open(bed, streams, port); err != nil {
		l.Close()
		return nil, fmt.Errorf("the callers' ingress: %w", err)
	}
	return l, nil
}

func (l *Log) open(bed *testbed.Bed, streams int, port uint16) error {
	cores, err := ebpf.PossibleCPU()
	if err != nil {
		return err
	}
	l.ringSize, l.unread = ringSize(streams, cores), make([]span, 0, cores)
	var errCursors, errArrivals error
	l.cursors, errCursors = newArray[cursor](cores)
	l.arrivals, errArrivals = newArray[Arrival](cores * int(l.ringSize))
	if err := errors.Join(errCursors, errArrivals); err != nil {
		return err
	}
	return bed.Callers.Filter(testbed.Ingress, l.program(bed, streams, port))
}

// ringSize is a power of two. It holds a second of all streams, unless one core cannot send as
// many or the rings together would pass about 300 MB.
func ringSize(streams, cores int) uint64 {
	const least, most, mostInAll = 1 << 12, 1 << 19, 1 << 22
	return 1 << bits.Len(uint(max(least, min(50*streams, most, mostInAll/cores))-1))
}

// Read passes on what has arrived in batches, oldest first, as a stream's sender may move between
// cores. A batch is valid only during its call of receive.
func (l *Log) Read(receive func([]Arrival)) {
	// What comes later is left, since its forerunner on another core may be missed.
	now := Now()
	l.unread = l.unread[:0]
	for core := range l.cursors.items {
		c := &l.cursors.items[core]
		if s := (span{core, c.read.Load(), c.written.Load()}); s.next != s.end {
			l.unread = append(l.unread, s)
		}
	}
	for batch := l.take(now); len(batch) > 0; batch = l.take(now) {
		receive(batch)
	}
	for _, s := range l.unread {
		l.cursors.items[s.core].read.Store(s.next)
	}
}

func (l *Log) take(until time.Duration) []Arrival {
	for i := range l.batch {
		s := l.oldest()
		if s == nil || l.first(s).At > until {
			return l.batch[:i]
		}
		l.batch[i] = *l.first(s)
		s.next++
	}
	return l.batch[:]
}

func (l *Log) oldest() (oldest *span) {
	for i := range l.unread {
		if s := &l.unread[i]; s.next != s.end && (oldest == nil || l.first(s).At < l.first(oldest).At) {
			oldest = s
		}
	}
	return oldest
}

func (l *Log) first(s *span) *Arrival {
	return &l.arrivals.items[uint64(s.core)*l.ringSize+s.next&(l.ringSize-1)]
}

// Dropped counts the packets for which a ring had no room.
func (l *Log) Dropped() (drops int64) {
	for core := range l.cursors.items {
		drops += int64(l.cursors.items[core].dropped.Load())
	}
	return drops
}

// Close releases the rings. Packets are still dropped until the wire goes.
func (l *Log) Close() {
	l.cursors.close()
	l.arrivals.close()
}

// Now reads the clock of Arrival.At.
func Now() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // every Linux has it
	return time.Duration(now.Nano())
}
