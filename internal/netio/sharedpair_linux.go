package netio

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pion/rtcp"
)

const maxSharedBatches = 128 // of one socket in a round

// sharedPair is the two sockets of many ports.
type sharedPair struct {
	backend        *sharedBackend
	sender         int
	local          netip.AddrPort
	media, control int

	mu                      sync.Mutex
	rtpSources, rtcpSources directory
	bySSRC                  map[uint32]*sharedPort

	// audioMu is apart from mu, as a filter takes long to attach.
	audioMu      sync.Mutex
	wantingAudio atomic.Int32   // ports; the watcher reads media while there are any
	watcher      *watcher       // the one that does
	audioSources map[uint16]int // how many of their peers send from each port number
	anySource    int            // how many may send from any
}

func newSharedPair(backend *sharedBackend, sender int, local netip.AddrPort, media, control int) *sharedPair {
	for _, fd := range []int{media, control} {
		enlargeBuffers(fd, sharedBufferSize)
		stampArrivals(fd)
	}
	queueErrors(media, local.Addr().Is6())
	dropAudio(media, nil)
	return &sharedPair{
		backend: backend, sender: sender, local: local, media: media, control: control,
		rtpSources: newDirectory(), rtcpSources: newDirectory(), bySSRC: map[uint32]*sharedPort{}, audioSources: map[uint16]int{},
	}
}

func (p *sharedPair) readRTP(batch *receiveBatch) (more bool) {
	return readShared(batch, p.media, func(a Arrival) {
		var room [maxGuesses]*sharedPort
		p.mu.Lock()
		ports := p.rtpSources.find(room[:0], a.From)
		p.mu.Unlock()
		for _, port := range ports {
			port.receiver.ReceiveRTP(a)
		}
	})
}

// readRTCP goes by the streams that a datagram reports on, or else by its source.
func (p *sharedPair) readRTCP(batch *receiveBatch) {
	readShared(batch, p.control, func(a Arrival) {
		var room [maxGuesses]*sharedPort
		ports := room[:0]
		p.mu.Lock()
		EachReportBlock(a.Data, func(block rtcp.ReceptionReport) {
			if port := p.bySSRC[block.SSRC]; port != nil && !slices.Contains(ports, port) {
				ports = append(ports, port)
			}
		})
		if len(ports) == 0 {
			ports = p.rtcpSources.find(ports, a.From)
		}
		p.mu.Unlock()
		for _, port := range ports {
			port.receiver.ReceiveRTCP(a)
		}
	})
}

func readShared(batch *receiveBatch, fd int, deliver func(Arrival)) (more bool) {
	for range maxSharedBatches {
		more, _ = batch.fill(fd) // the queue of errors says more than this one
		for i := range batch.count {
			deliver(batch.arrival(i))
		}
		if !more {
			break
		}
	}
	return more
}

func (p *sharedPair) readErrors() {
	readErrorQueue(p.media, func(b Bounce) {
		p.mu.Lock()
		port := p.bySSRC[b.SSRC]
		if c := p.rtpSources.bySource[b.To]; port == nil && c != nil {
			port = c.port
		}
		p.mu.Unlock()
		if port != nil {
			port.receiver.ReceiveUnreachable()
		}
	})
}

// moveAudioSource has the filter pass the audio of one peer in place of another's.
func (p *sharedPair) moveAudioSource(from, to Peer) {
	p.audioMu.Lock()
	defer p.audioMu.Unlock()
	p.countAudioSource(from, -1)
	p.countAudioSource(to, 1)
	if p.anySource > 0 {
		detachFilter(p.media)
	} else {
		dropAudio(p.media, p.audioSources)
	}
}

func (p *sharedPair) countAudioSource(peer Peer, change int) {
	switch port := peer.RTP.Port(); {
	case peer.Latch.soughtRTP().IsValid():
		p.anySource += change
	case peer.RTP.IsValid():
		if p.audioSources[port] += change; p.audioSources[port] == 0 {
			delete(p.audioSources, port)
		}
	}
}

func (p *sharedPair) watch() (err error) {
	p.audioMu.Lock()
	defer p.audioMu.Unlock()
	if p.wantingAudio.Load() == 0 {
		if p.watcher, err = p.backend.watchers.of(p.sender); err != nil {
			return err
		}
		if err := p.watcher.add(p.media, p.readWatched); err != nil {
			return err
		}
	}
	p.wantingAudio.Add(1)
	return nil
}

// readWatched reads the errors too, as they keep a socket ready.
func (p *sharedPair) readWatched(batch *receiveBatch) (more bool) {
	p.readErrors()
	return p.readRTP(batch)
}

func (p *sharedPair) unwatch() {
	p.audioMu.Lock()
	defer p.audioMu.Unlock()
	if p.wantingAudio.Add(-1) == 0 {
		p.watcher.remove(p.media)
	}
}
