// Package sink receives many RTP streams of G.711 cheaply, and measures their delivery and
// pacing. It knows nothing of SIP: Open it, have stream i sent to Addr(i), then Begin and End.
package sink

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Keying is how packets are assigned to streams.
type Keying uint8

const (
	// ByAddress gives each stream an address of its own, on a few shared ports. Where that cannot
	// be, as with a sender on another host, Open falls back to BySource. The wire has no other.
	ByAddress Keying = iota
	// BySource knows a stream by the source that Expect names.
	BySource
	// ByPort gives each stream a pair of sockets.
	ByPort
)

const (
	// MaxStreams keeps the streams' addresses below those of DiscardAddr.
	MaxStreams = 1_000_000
	// Grace is how long after the window its packets may still arrive.
	Grace = 200 * time.Millisecond

	usualPacketTime = 20 * time.Millisecond
	// backlog is the buffer that a stream should have: a second of packets, as Linux counts them.
	backlog          = 50 << 10
	maxSharedSockets = 128
)

// ErrSharedSource means that BySource cannot tell two streams apart. ByPort can.
var ErrSharedSource = errors.New("two streams have the same source")

// Config describes a Sink.
type Config struct {
	Streams int
	// Bed is the network, of which we are the callers. Nil means the host's own.
	Bed *testbed.Bed
	// Local is the address at which the sender reaches us. Zero means that of Bed's callers.
	Local  netip.Addr
	Keying Keying
	// SendBack has each stream send 50 packets a second to the source that Expect names.
	SendBack bool
	// Conversation is SendBack for streams that are the two ends of calls through a relay.
	// Each must hear what the other sent, and the delay is measured.
	Conversation bool
	// SameAudio says that every stream plays the same bytes from its first packet on,
	// so that one which differs has a wrong payload.
	SameAudio bool
}

// Media is what a stream's SDP promised. Without it, a stream is PCMU in packets of 20 ms.
type Media struct {
	Source      netip.AddrPort
	PayloadType uint8
	PacketTime  time.Duration
	// SRTP is nil for plain RTP.
	SRTP *rtpengine.SRTP
}

// Sink may be used from any goroutine.
type Sink struct {
	config    Config
	firstAddr uint32 // of stream 0, if ByAddress
	wire      *wire  // nil on another Bed
	ports     []pair
	discard   pair
	stop      chan struct{}
	running   sync.WaitGroup

	mu       sync.Mutex
	batch    *batch
	streams  []stream
	bySource map[netip.AddrPort]int
	audio    audioLog
	partners conversations
	tally    tally
	back     backPacer
}

// Open binds the sockets and starts to read them.
func Open(config Config) (*Sink, error) {
	if config.Streams < 0 || config.Streams > MaxStreams {
		return nil, fmt.Errorf("%d streams: want up to %d", config.Streams, MaxStreams)
	}
	if config.Bed == nil {
		config.Bed = testbed.Loopback()
	}
	if !config.Local.IsValid() {
		config.Local = config.Bed.Callers.Addr
	}
	if config.Bed.IsWire() {
		config.Keying = ByAddress
	} else if config.Keying == ByAddress && (!config.Local.Is4() || !config.Local.IsLoopback() || !canBindAllLoopback()) {
		config.Keying = BySource
	}
	s := &Sink{
		config: config, firstAddr: firstOf(config.Bed.Measured), stop: make(chan struct{}), batch: newBatch(),
		streams: make([]stream, config.Streams), bySource: map[netip.AddrPort]int{}, tally: newTally(),
	}
	for i := range s.streams {
		s.streams[i].PacketTime = usualPacketTime
	}
	if config.SameAudio {
		s.audio = make(audioLog, audioLogLength)
	}
	if config.Conversation {
		s.partners, s.config.SendBack = make(conversations, config.Streams), true
	}
	bind := s.bind
	if config.Bed.IsWire() {
		bind = s.bindWire
	}
	if err := config.Bed.Callers.Do(bind); err != nil {
		s.Close()
		return nil, fmt.Errorf("RTP sockets on %s: %w", config.Local, err)
	}
	if config.Streams > 0 {
		s.running.Go(s.run)
	}
	return s, nil
}

func (s *Sink) bind() (err error) {
	local := place{addr: s.config.Local}
	if s.config.Keying == ByAddress {
		local = allLoopback
	}
	if s.discard, err = bindPair(local); err != nil {
		return err
	}
	for room := 0; room < len(s.streams); {
		p, err := bindPair(local)
		if err != nil {
			return err
		}
		s.ports = append(s.ports, p)
		if s.config.Keying == ByPort {
			p.rtp.listen(4 * backlog)
			room++
			continue
		}
		room += max(1, p.rtp.listen(min(len(s.streams)+100, 5000)*backlog)/backlog)
		if len(s.ports) == maxSharedSockets {
			break
		}
	}
	return nil
}

// bindWire needs one pair of sockets, since only a sample of the streams reaches them.
func (s *Sink) bindWire() error {
	p, err := bindPair(allOf(testbed.Link))
	if err != nil {
		return err
	}
	s.ports = []pair{p}
	p.rtp.listen(min(len(s.streams)+100, 5000) * backlog)
	s.wire, err = openWire(s.config.Bed, len(s.streams), p.rtp.port)
	return err
}

// Keying is the one in use.
func (s *Sink) Keying() Keying { return s.config.Keying }

// Addr is where stream i is to be sent.
func (s *Sink) Addr(i int) netip.AddrPort {
	return s.addr(s.firstAddr, i, s.ports[i%len(s.ports)])
}

// DiscardAddr is where the nth stream that is not to be measured may be sent.
func (s *Sink) DiscardAddr(n int) netip.AddrPort {
	p := s.discard
	if s.wire != nil {
		p = s.ports[0] // nothing gets that far
	}
	return s.addr(firstOf(s.config.Bed.Discarded), n%MaxStreams, p)
}

func (s *Sink) addr(first uint32, i int, p pair) netip.AddrPort {
	if s.config.Keying == ByAddress {
		return netip.AddrPortFrom(addrOf(first+uint32(i)), p.rtp.port)
	}
	return netip.AddrPortFrom(s.config.Local, p.rtp.port)
}

// Expect says what stream i will be from now on. Media with no Source is that of an ended call.
func (s *Sink) Expect(i int, media Media) error {
	ciphers, err := newCiphers(media.SRTP)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.config.Keying == BySource {
		if other, taken := s.bySource[media.Source]; taken && other != i {
			return ErrSharedSource
		}
		delete(s.bySource, s.streams[i].Source)
		if media.Source.IsValid() {
			s.bySource[media.Source] = i
		}
	}
	if media.PacketTime < time.Millisecond {
		media.PacketTime = usualPacketTime
	}
	s.streams[i].Media, s.streams[i].ciphers = media, ciphers
	return nil
}

// Close releases the sockets. Call it once.
func (s *Sink) Close() {
	close(s.stop)
	s.running.Wait()
	for _, p := range append(s.ports, s.discard) {
		p.close()
	}
	if s.wire != nil {
		s.wire.close()
	}
}

// run reads on a timer: a reader that waits in epoll has the sender pay for waking it.
func (s *Sink) run() {
	interval := s.interval()
	// A socket a stream is read less often, to find several packets in each.
	readEvery := max(interval, min(time.Duration(len(s.ports))*100*time.Microsecond, 100*time.Millisecond))
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for next := 0; ; {
		select {
		case <-s.stop:
			return
		case <-ticker.C:
		}
		s.mu.Lock()
		for range (len(s.ports)*int(interval) + int(readEvery) - 1) / int(readEvery) {
			s.drain(next)
			next = (next + 1) % len(s.ports)
		}
		if s.wire != nil {
			s.wire.read(s.streams, s.count)
		}
		if s.config.SendBack {
			s.sendBack(time.Now())
		}
		s.mu.Unlock()
	}
}

// interval keeps bursts short, since a sender on the same cores may have to wait for one to end.
func (s *Sink) interval() time.Duration {
	burst, longest := 400, 10*time.Millisecond
	switch {
	case s.config.Conversation:
		return conversationTick
	case s.wire != nil && !s.config.SendBack:
		// A note of a packet is read in far less time than the packet.
		burst, longest = 2500, 50*time.Millisecond
	}
	return min(max(time.Duration(burst)*usualPacketTime/time.Duration(len(s.streams)), 2*time.Millisecond), longest)
}

// drain gives up on a socket that fills faster than it is read, so that the lock is released.
func (s *Sink) drain(port int) {
	const mostBatches = 2000
	for range mostBatches {
		packets := s.ports[port].rtp.read(s.batch)
		for i := range packets {
			s.receive(port, &packets[i])
		}
		if len(packets) < batchSize {
			return
		}
	}
}
