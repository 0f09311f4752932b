package netio

import (
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/pion/rtcp"
)

const maxSharedReads = 2048 // of one socket in a round

// sharedPair is the two sockets of many ports.
type sharedPair struct {
	backend        *sharedBackend
	sender         int
	local          netip.AddrPort
	media, control int

	mu       sync.Mutex
	bySource map[netip.AddrPort]*sharedPort // the latest to name each
	bySSRC   map[uint32]*sharedPort

	// audioMu is apart from mu, as a filter takes long to attach.
	audioMu      sync.Mutex
	wantingAudio atomic.Int32   // ports; the watcher reads media while there are any
	audioSources map[uint16]int // how many of their peers send from each port number
}

func (p *sharedPair) readRTP(buffer []byte) {
	for range maxSharedReads {
		n, from, errno := receiveFrom(p.media, buffer)
		if errno != 0 {
			return
		}
		p.mu.Lock()
		port := p.bySource[from]
		p.mu.Unlock()
		if port != nil {
			port.receiver.ReceiveRTP(from, buffer[:n])
		}
	}
}

func (p *sharedPair) readRTCP(buffer []byte) {
	for range maxSharedReads {
		n, from, errno := receiveFrom(p.control, buffer)
		if errno != 0 {
			return
		}
		EachReportBlock(buffer[:n], func(block rtcp.ReceptionReport) {
			p.mu.Lock()
			port := p.bySSRC[block.SSRC]
			p.mu.Unlock()
			if port != nil {
				port.receiver.ReceiveReport(from.Addr(), block)
			}
		})
	}
}

// moveAudioSource has the filter pass audio from one source in place of another. Either may be zero.
func (p *sharedPair) moveAudioSource(from, to netip.AddrPort) {
	p.audioMu.Lock()
	defer p.audioMu.Unlock()
	if from.IsValid() {
		if p.audioSources[from.Port()]--; p.audioSources[from.Port()] == 0 {
			delete(p.audioSources, from.Port())
		}
	}
	if to.IsValid() {
		p.audioSources[to.Port()]++
	}
	dropAudio(p.media, p.audioSources)
}

func (p *sharedPair) watch() error {
	p.audioMu.Lock()
	defer p.audioMu.Unlock()
	if p.wantingAudio.Load() == 0 {
		if err := p.backend.watcher.add(p.media, p); err != nil {
			return err
		}
	}
	p.wantingAudio.Add(1)
	return nil
}

func (p *sharedPair) unwatch() {
	p.audioMu.Lock()
	defer p.audioMu.Unlock()
	if p.wantingAudio.Add(-1) == 0 {
		p.backend.watcher.remove(p.media)
	}
}

// sharedPort is one stream's part in a pair.
type sharedPort struct {
	to         sockaddr
	ssrc       uint32
	pair       *sharedPair
	receiver   Receiver
	peer       Peer
	wantsAudio bool
	// The other ports that name the same source, under the pair's lock.
	earlier, later *sharedPort
}

func (p *sharedPort) Number() uint16 { return p.pair.local.Port() }
func (p *sharedPort) Handle() Handle { return Handle(p.pair.media) }

// Connect gives a source that two ports name to the later: its owner has
// most likely left the earlier call.
func (p *sharedPort) Connect(peer Peer) error {
	if peer.RTP != p.peer.RTP {
		p.leave()
		if peer.RTP.IsValid() {
			p.join(peer.RTP)
		}
		if p.wantsAudio {
			p.pair.moveAudioSource(p.peer.RTP, peer.RTP)
		}
	}
	p.peer = peer
	return nil
}

func (p *sharedPort) join(source netip.AddrPort) {
	p.to = toSockaddr(source)
	p.pair.mu.Lock()
	defer p.pair.mu.Unlock()
	if p.earlier = p.pair.bySource[source]; p.earlier != nil {
		p.earlier.later = p
	}
	p.pair.bySource[source], p.pair.bySSRC[p.ssrc] = p, p
}

// leave gives the source back to the port that had it before.
func (p *sharedPort) leave() {
	p.pair.mu.Lock()
	defer p.pair.mu.Unlock()
	switch source := p.peer.RTP; {
	case p.later != nil:
		p.later.earlier = p.earlier
	case p.earlier != nil:
		p.pair.bySource[source] = p.earlier
	default:
		delete(p.pair.bySource, source)
	}
	if p.earlier != nil {
		p.earlier.later = p.later
	}
	p.earlier, p.later = nil, nil
	if p.pair.bySSRC[p.ssrc] == p {
		delete(p.pair.bySSRC, p.ssrc)
	}
}

func (p *sharedPort) WantAudio(want bool) error {
	switch {
	case want && !p.wantsAudio:
		if err := p.pair.watch(); err != nil {
			return err
		}
		p.pair.moveAudioSource(netip.AddrPort{}, p.peer.RTP)
	case !want && p.wantsAudio:
		p.pair.moveAudioSource(p.peer.RTP, netip.AddrPort{})
		p.pair.unwatch()
	}
	p.wantsAudio = want
	return nil
}

func (p *sharedPort) SendRTP(b []byte) error  { return sendTo(p.pair.media, b, p.peer.RTP) }
func (p *sharedPort) SendRTCP(b []byte) error { return sendTo(p.pair.control, b, p.peer.RTCP) }

func (*sharedPort) ReadRTCP([]byte) (int, netip.AddrPort, bool) { return 0, netip.AddrPort{}, false }

func (p *sharedPort) Close() {
	_ = p.WantAudio(false) // only wanting can fail
	p.leave()
	p.pair.backend.sweeper.portClosed()
}
