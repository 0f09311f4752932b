package rtpengine

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"golang.org/x/sys/unix"
)

const (
	sharedBufferSize   = 4 << 20 // a slot of thousands of packets waits there for the network card
	sharedReadInterval = 10 * time.Millisecond
	maxSharedReads     = 2048 // of one socket in a round
)

// sharedTransport gives each pacer one pair of ports on each local address.
type sharedTransport struct {
	*reader
	dscp                uint8
	firstPort, lastPort uint16

	mu    sync.Mutex // held to add a pair
	pairs atomic.Pointer[[]*sharedPair]
}

func newSharedTransport(config Config) *sharedTransport {
	t := &sharedTransport{dscp: config.DSCP, firstPort: config.FirstPort, lastPort: config.LastPort}
	t.pairs.Store(new([]*sharedPair))
	t.reader = startReader(sharedReadInterval, t.readAll)
	return t
}

func (t *sharedTransport) open(s *Stream) (sockets, error) {
	pair, err := t.pairFor(s)
	if err != nil {
		return nil, err
	}
	s.port = pair.port
	t.streamOpened()
	return &sharedSockets{stream: s, pair: pair, transport: t}, nil
}

func (t *sharedTransport) pairFor(s *Stream) (*sharedPair, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	pairs := *t.pairs.Load()
	for _, pair := range pairs {
		if pair.shard == s.shard && pair.local == s.local {
			return pair, nil
		}
	}
	for port := int(t.firstPort); port < int(t.lastPort); port += 2 {
		media, control, err := bindPair(s.local, uint16(port), t.dscp)
		if isPortTaken(err) {
			continue
		} else if err != nil {
			return nil, err
		}
		enlargeBuffers(media)
		enlargeBuffers(control)
		dropAudio(media)
		pair := &sharedPair{
			shard: s.shard, local: s.local, port: uint16(port), media: media, control: control,
			bySource: map[netip.AddrPort]*sharedSockets{}, bySSRC: map[uint32]*Stream{},
		}
		t.pairs.Store(new(append(pairs, pair)))
		return pair, nil
	}
	return nil, ErrNoPorts
}

func (*sharedTransport) newSender() (sender, error) { return &messageSender{}, nil }

func (*sharedTransport) newAlarm() (alarm, error) { return newKernelAlarm() }

func (t *sharedTransport) close() {
	t.reader.close()
	for _, pair := range *t.pairs.Load() {
		closeAll(pair.media, pair.control)
	}
}

func (t *sharedTransport) readAll(buffer []byte, scratch *rtp.Packet) {
	for _, pair := range *t.pairs.Load() {
		pair.readRTP(buffer, scratch)
		pair.readRTCP(buffer)
	}
}

// sharedPair is the two sockets of many streams.
type sharedPair struct {
	shard          *shard
	local          netip.Addr
	port           uint16
	media, control int

	mu       sync.Mutex                        // taken after a stream's locks
	bySource map[netip.AddrPort]*sharedSockets // the latest to name each
	bySSRC   map[uint32]*Stream
}

func (p *sharedPair) readRTP(buffer []byte, scratch *rtp.Packet) {
	for range maxSharedReads {
		n, from, errno := receiveFrom(p.media, buffer)
		if errno != 0 {
			return
		}
		p.mu.Lock()
		var s *Stream
		if latest := p.bySource[from]; latest != nil {
			s = latest.stream
		}
		p.mu.Unlock()
		if s.lockIfOpen() {
			s.receiveRTP(from, buffer[:n], scratch)
			s.controlMu.Unlock()
		}
	}
}

func (p *sharedPair) readRTCP(buffer []byte) {
	for range maxSharedReads {
		n, from, errno := receiveFrom(p.control, buffer)
		if errno != 0 {
			return
		}
		eachReportBlock(buffer[:n], func(block rtcp.ReceptionReport) {
			p.mu.Lock()
			s := p.bySSRC[block.SSRC]
			p.mu.Unlock()
			if s.lockIfOpen() {
				s.receiveReport(from.Addr(), block)
				s.controlMu.Unlock()
			}
		})
	}
}

// sharedSockets is one stream's part in a pair.
type sharedSockets struct {
	pair      *sharedPair
	to        sockaddr
	stream    *Stream
	transport *sharedTransport
	// The other streams that name the same source, under the pair's lock.
	earlier, later *sharedSockets
}

// connect gives a source that two streams name to the later: its owner has
// most likely left the earlier call.
func (s *sharedSockets) connect(peer Peer) error {
	if peer.RTP == s.stream.peer.RTP {
		return nil
	}
	s.leave()
	if peer.RTP.IsValid() {
		s.to = toSockaddr(peer.RTP)
		s.pair.mu.Lock()
		defer s.pair.mu.Unlock()
		if s.earlier = s.pair.bySource[peer.RTP]; s.earlier != nil {
			s.earlier.later = s
		}
		s.pair.bySource[peer.RTP], s.pair.bySSRC[s.stream.ssrc] = s, s.stream
	}
	return nil
}

// leave gives the source back to the stream that had it before.
func (s *sharedSockets) leave() {
	s.pair.mu.Lock()
	defer s.pair.mu.Unlock()
	switch source := s.stream.peer.RTP; {
	case s.later != nil:
		s.later.earlier = s.earlier
	case s.earlier != nil:
		s.pair.bySource[source] = s.earlier
	default:
		delete(s.pair.bySource, source)
	}
	if s.earlier != nil {
		s.earlier.later = s.later
	}
	s.earlier, s.later = nil, nil
	if s.pair.bySSRC[s.stream.ssrc] == s.stream {
		delete(s.pair.bySSRC, s.stream.ssrc)
	}
}

func (s *sharedSockets) sendRTP(b []byte) error { return sendTo(s.pair.media, b, s.stream.peer.RTP) }

func (s *sharedSockets) sendRTCP(b []byte) error {
	return sendTo(s.pair.control, b, s.stream.peer.RTCP)
}

func (*sharedSockets) pollRTCP() {}

func (s *sharedSockets) close() {
	s.leave()
	s.transport.streamClosed()
}

// enlargeBuffers gets what net.core.wmem_max and rmem_max allow, or all with CAP_NET_ADMIN.
func enlargeBuffers(fd int) {
	for forced, capped := range map[int]int{unix.SO_SNDBUFFORCE: unix.SO_SNDBUF, unix.SO_RCVBUFFORCE: unix.SO_RCVBUF} {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, sharedBufferSize) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, capped, sharedBufferSize)
		}
	}
}

// dropAudio has the kernel drop packets that have a plain header and are too
// long for a telephone event. Payload types cannot tell: each call has its own.
func dropAudio(fd int) {
	attachFilter(fd, []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: udpHeaderSize},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: rtpVersion << 6, Jf: 2},
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_LEN},
		{Code: unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K, K: udpHeaderSize + rtpHeaderSize + 3*eventPayloadSize, Jt: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: udpHeaderSize + maxDatagramSize},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
	})
}
