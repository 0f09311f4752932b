//go:build !portable

package sink

import (
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/egress"
	"github.com/ims-mrf/mrf/bench/internal/ingress"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

// wire is the way round the callers' IP stack, for packets in both directions.
type wire struct {
	callers testbed.Host
	port    uint16
	log     *ingress.Log
	sender  *egress.Sender
	// epoch takes the log's times to those of clock.
	epoch time.Duration

	excerpt datagram
	buffer  [maxDatagram]byte
	touched int64 // kept so that the compiler keeps the reads
}

func openWire(bed *testbed.Bed, streams int, port uint16) (w *wire, err error) {
	w = &wire{callers: bed.Callers, port: port, epoch: epoch()}
	if _, err := w.callers.Damaged(); err != nil {
		return nil, err
	}
	if w.log, err = ingress.Open(bed, streams, port); err != nil {
		return nil, err
	}
	if w.sender, err = egress.Open(bed); err != nil {
		w.log.Close()
		return nil, err
	}
	return w, nil
}

// epoch takes the best of a few tries, as a pause between the two clocks can only lower it.
func epoch() (best time.Duration) {
	for range 5 {
		best = max(best, clock()-ingress.Now())
	}
	return best
}

func (w *wire) read(streams []stream, count func(stream int, d *datagram)) {
	w.log.Read(func(batch []ingress.Arrival) {
		// The streams are seldom in the cache. Fetched in one loop, their misses overlap.
		for i := range batch {
			w.touched += streams[batch[i].Stream].touch()
		}
		for i := range batch {
			a, d := &batch[i], &w.excerpt
			copy(w.buffer[:], a.Start[:])
			d.data, d.at, d.isExcerpt = w.buffer[:min(a.Size, maxDatagram)], w.epoch+a.At, true
			count(int(a.Stream), d)
		}
	})
}

// touch reads from each of the stream's cache lines.
func (s *stream) touch() int64 { return int64(s.PacketTime) + int64(s.arrived) + s.last }

func (w *wire) burst() { w.sender.Burst() }

// write is like socket.write.
func (w *wire) write(b *batch, count int) (sent int) {
	for i := range count {
		if d := &b.datagrams[i]; d.from.Addr().Is4() {
			w.sender.Queue(netip.AddrPortFrom(addrOf(d.to), w.port), d.from, d.data)
		}
	}
	return w.sender.Flush()
}

func (w *wire) takeReceiveCost() time.Duration { return w.sender.TakeReceiveCost() }

func (w *wire) drops() int64 { return w.log.Dropped() }

func (w *wire) damaged() int64 {
	count, _ := w.callers.Damaged() // it could be read at the start
	return count
}

func (w *wire) close() {
	w.log.Close()
	w.sender.Close()
}
