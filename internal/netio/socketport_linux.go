package netio

import (
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"
)

const (
	maxReadsAtOnce = 32   // so that one flooded socket does not keep others waiting
	maxDiscards    = 4096 // the default buffer holds a few hundred
	// unwantedBeforeFilter is how many useless datagrams cost about as much as
	// attaching a filter. Calls that send no audio never pay for one.
	unwantedBeforeFilter = 8
)

// socketPort has connected sockets, so the kernel keeps their route and drops what
// strangers send.
type socketPort struct {
	media, control int
	backend        *socketBackend
	receiver       Receiver

	// mu is held to change what follows, and by the back end's goroutines while they use media.
	mu       sync.Mutex
	peer     Peer
	reader   reader
	unwanted uint8 // the filter is attached once this reaches unwantedBeforeFilter

	number   uint16
	wildcard bool // bound to every address
}

// reader is who reads a port's RTP.
type reader uint8

const (
	bySweeper reader = iota
	byWatcher
	byNobody // the port is closed
)

func (p *socketPort) Number() uint16 { return p.number }
func (p *socketPort) Handle() Handle { return Handle(p.media) }

func (p *socketPort) Connect(peer Peer) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	former := p.peer
	if peer.RTP.IsValid() && peer.RTP != former.RTP {
		if err := p.reconnect(p.media, peer.RTP); err != nil {
			if former.RTP.IsValid() {
				_ = p.reconnect(p.media, former.RTP) // it worked before
			}
			return err
		}
		if !former.RTP.IsValid() {
			discardQueued(p.media)
		}
	}
	if ip := peer.RTCP.Addr(); ip.IsValid() && ip != former.RTCP.Addr() {
		// Port 0 admits any port of that host. Should this fail, so does
		// sending, which costs the stream only its reports.
		_ = p.reconnect(p.control, netip.AddrPortFrom(ip, 0))
		if !former.RTCP.IsValid() {
			discardQueued(p.control)
		}
	}
	if peer.EventPayloadType != former.EventPayloadType {
		p.removeFilter()
	}
	p.peer = peer
	return nil
}

func (p *socketPort) reconnect(fd int, to netip.AddrPort) error {
	if p.wildcard {
		disconnect(fd) // or the source address chosen for the last peer would stay
	}
	return connect(fd, to)
}

// discardQueued empties a socket of what anyone could send it before it was connected,
// which would leave no room for the peer.
func discardQueued(fd int) {
	var scrap [1]byte
	for range maxDiscards {
		if _, _, errno := receiveFrom(fd, scrap[:]); errno == unix.EAGAIN {
			return
		}
	}
}

func (p *socketPort) WantAudio(want bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case want && p.reader == bySweeper:
		if err := p.backend.watcher.add(p.media, p); err != nil {
			return err
		}
		p.backend.removeFromSweep(p)
		p.removeFilter()
		p.reader = byWatcher
	case !want && p.reader == byWatcher:
		p.backend.watcher.remove(p.media)
		p.backend.addToSweep(p)
		p.reader = bySweeper
	}
	return nil
}

func (p *socketPort) SendRTP(b []byte) error  { return sendTo(p.media, b, netip.AddrPort{}) }
func (p *socketPort) SendRTCP(b []byte) error { return sendTo(p.control, b, p.peer.RTCP) }

// ReadRTCP gives a pending ICMP error as an empty datagram. Reading clears it, or it would
// refuse the next report.
func (p *socketPort) ReadRTCP(buffer []byte) (int, netip.AddrPort, bool) {
	n, from, errno := receiveFrom(p.control, buffer)
	if errno != 0 {
		return 0, netip.AddrPort{}, errno != unix.EAGAIN
	}
	return n, from, true
}

func (p *socketPort) readRTP(buffer []byte) {
	for range maxReadsAtOnce {
		n, from, errno := p.receive(buffer)
		if errno == unix.EAGAIN {
			return
		}
		// Any other error is from ICMP. It comes before what is queued, and reading clears it.
		if errno == 0 && !p.receiver.ReceiveRTP(from, buffer[:n]) {
			p.countUnwanted()
		}
	}
}

func (p *socketPort) receive(buffer []byte) (int, netip.AddrPort, unix.Errno) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.reader == byNobody {
		return 0, netip.AddrPort{}, unix.EAGAIN
	}
	return receiveFrom(p.media, buffer)
}

func (p *socketPort) countUnwanted() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.reader == bySweeper && p.unwanted < unwantedBeforeFilter {
		if p.unwanted++; p.unwanted == unwantedBeforeFilter {
			keepPayloadType(p.media, p.peer.EventPayloadType)
		}
	}
}

func (p *socketPort) removeFilter() {
	if p.unwanted == unwantedBeforeFilter {
		detachFilter(p.media)
	}
	p.unwanted = 0
}

func (p *socketPort) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.reader == byWatcher {
		p.backend.watcher.remove(p.media)
	} else {
		p.backend.removeFromSweep(p)
	}
	p.reader = byNobody
	closeAll(p.media, p.control)
}
