package sink

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

// ErrNoTap means that this system cannot receive at every loopback address on one socket.
var ErrNoTap = errors.New("a tap needs Linux")

// Tap hands over each packet, for a reader that judges the audio itself. Every call has a
// loopback address of its own, and none has a socket. It is not safe for concurrent reads.
type Tap struct {
	ports []pair
	batch *batch
	first uint32 // the address of line 0
}

// OpenTap binds sockets that hold some seconds of a thousand streams, if the system allows.
func OpenTap() (*Tap, error) {
	const wanted = 4000 * backlog
	if !canBindAllLoopback() {
		return nil, ErrNoTap
	}
	t := &Tap{batch: newBatch(), first: firstOf(testbed.Loopback().Measured)}
	for room := 0; room < wanted && len(t.ports) < maxSharedSockets; {
		p, err := bindPair(allLoopback)
		if err != nil {
			t.Close()
			return nil, fmt.Errorf("RTP sockets: %w", err)
		}
		t.ports = append(t.ports, p)
		room += p.rtp.listen(wanted)
	}
	return t, nil
}

// Addr is where line n is to be sent. There are MaxStreams lines.
func (t *Tap) Addr(n int) netip.AddrPort {
	return netip.AddrPortFrom(addrOf(t.first+uint32(n)), t.ports[n%len(t.ports)].rtp.port)
}

// Read passes on all that is waiting, with the kernel's time of arrival from a fixed origin.
// A packet is valid only during its call of receive.
func (t *Tap) Read(receive func(line int, packet []byte, at time.Duration)) {
	for _, p := range t.ports {
		for more := true; more; {
			packets := p.rtp.read(t.batch)
			for i := range packets {
				receive(int(packets[i].to-t.first), packets[i].data, packets[i].at)
			}
			more = len(packets) == batchSize
		}
	}
}

// Dropped counts the packets for which the sockets had no room, as of the last Read.
func (t *Tap) Dropped() (drops int64) {
	for _, p := range t.ports {
		drops += p.rtp.drops()
	}
	return drops
}

// Close releases the sockets. Call it once.
func (t *Tap) Close() {
	for _, p := range t.ports {
		p.close()
	}
}
