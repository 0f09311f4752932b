package netio

import (
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"
)

const maxBatchesAtOnce = 2 // so that one flooded socket does not keep others waiting

// socketPort has connected sockets, so the kernel keeps their route and drops what
// strangers send.
type socketPort struct {
	media, control int
	backend        *socketBackend
	receiver       Receiver

	// mu is held to change what follows, and by the back end's goroutines while they use a socket.
	mu      sync.Mutex
	watcher *watcher // nil while the sweeper reads media
	closed  bool
	filter  audioFilter
	peer    Peer

	number, sender uint16
	wildcard       bool // bound to every address
}

func (p *socketPort) Number() uint16 { return p.number }

func (p *socketPort) Handle() Handle {
	if p.peer.Latch.soughtRTP().IsValid() {
		return NoHandle // the socket is not connected to one port
	}
	return Handle(p.media)
}

func (p *socketPort) Connect(peer Peer) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	former := p.peer
	if err := p.move(p.media, former.AdmittedRTP(), peer.AdmittedRTP()); err != nil {
		return err
	}
	// Should this fail, so does sending, which costs the stream only its reports.
	_ = p.move(p.control, former.AdmittedRTCP(), peer.AdmittedRTCP())
	if peer.Traffic != former.Traffic || peer.AdmittedRTP() != former.AdmittedRTP() {
		p.filter.remove(p.media)
	}
	if peer.Multiplexed && !former.Multiplexed {
		stampArrivals(p.media)
	}
	if p.watcher != nil && peer.Opaque != former.Opaque {
		p.watchControl(peer.Opaque)
	}
	p.peer = peer
	return nil
}

func (p *socketPort) move(fd int, from, to netip.AddrPort) error {
	if !to.IsValid() || to == from {
		return nil
	}
	err := p.reconnect(fd, to)
	switch {
	case err != nil && from.IsValid():
		_ = p.reconnect(fd, from) // it worked before
	case err == nil && !from.IsValid():
		discardQueued(fd)
	}
	return err
}

func (p *socketPort) reconnect(fd int, to netip.AddrPort) error {
	anyone := to.Addr().IsUnspecified()
	if p.wildcard || anyone {
		disconnect(fd) // or the source address chosen for the last peer would stay
	}
	if anyone {
		return nil
	}
	return connect(fd, to)
}

func (p *socketPort) WantAudio(want bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case want && p.watcher == nil:
		w, err := p.backend.watchers.of(int(p.sender))
		if err == nil {
			stampArrivals(p.media)
			err = w.add(p.media, p.readRTP)
		}
		if err != nil {
			return err
		}
		p.watcher = w
		p.backend.removeFromSweep(p)
		p.filter.remove(p.media)
		if p.peer.Opaque {
			p.watchControl(true)
		}
	case !want && p.watcher != nil:
		p.unwatch()
		p.backend.addToSweep(p)
	}
	return nil
}

func (p *socketPort) watchControl(watch bool) {
	if watch {
		_ = p.watcher.add(p.control, p.readRTCP) // it is then left to ReadRTCP
	} else {
		p.watcher.remove(p.control)
	}
}

func (p *socketPort) unwatch() {
	p.watcher.remove(p.media)
	if p.peer.Opaque {
		p.watchControl(false)
	}
	p.watcher = nil
}

func (p *socketPort) SendRTP(b []byte) error {
	var to netip.AddrPort
	if p.Handle() == NoHandle {
		to = p.peer.RTP
	}
	return markUnreachable(sendTo(p.media, b, to))
}

func (p *socketPort) SendRTCP(b []byte) error {
	if p.peer.Multiplexed {
		return p.SendRTP(b)
	}
	return sendTo(p.control, b, p.peer.RTCP)
}

// ReadRTCP gives a pending ICMP error as an empty datagram. Reading clears it, or it would
// refuse the next report.
func (p *socketPort) ReadRTCP(buffer []byte) (Arrival, bool) {
	a, errno := receiveOne(p.control, buffer)
	return a, errno != unix.EAGAIN
}

func (p *socketPort) readRTP(batch *receiveBatch) (more bool) {
	for range maxBatchesAtOnce {
		var errno unix.Errno
		if more, errno = p.fill(batch, p.media); isUnreachable(errno) {
			p.receiver.ReceiveUnreachable()
		}
		for i := range batch.count {
			if a := batch.arrival(i); !p.receiver.ReceiveRTP(a) {
				p.noteUnwanted(a.Data)
			}
		}
		if !more {
			break
		}
	}
	return more
}

func (p *socketPort) readRTCP(batch *receiveBatch) (more bool) {
	more, _ = p.fill(batch, p.control)
	for i := range batch.count {
		p.receiver.ReceiveRTCP(batch.arrival(i))
	}
	return more
}

func (p *socketPort) fill(batch *receiveBatch, fd int) (more bool, _ unix.Errno) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		batch.empty()
		return false, 0
	}
	return batch.fill(fd)
}

func (p *socketPort) noteUnwanted(datagram []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.watcher == nil && !p.closed {
		p.filter.noteUnwanted(p.media, p.peer.Traffic, datagram)
	}
}

func (p *socketPort) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.watcher != nil {
		p.unwatch()
	} else {
		p.backend.removeFromSweep(p)
	}
	p.closed = true
	closeAll(p.media, p.control)
}
