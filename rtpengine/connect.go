package rtpengine

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/rtpengine/internal/window"
)

// Connect sets the far end, and may be called again to move, pause or resume
// the stream or to change its format or keys. What plays keeps its position, to the
// frame in AMR. After an error the stream is as it was.
func (s *Stream) Connect(peer Peer) error {
	peer, err := s.engine.ports.addPeer(s, peer.normal())
	if err != nil {
		return err
	}
	former := s.peer // only this goroutine changes it
	if err := s.connect(peer); err != nil {
		s.engine.ports.removePeer(peer)
		return err
	}
	s.engine.ports.removePeer(former)
	return nil
}

func (s *Stream) connect(peer Peer) error {
	if err := peer.check(s.local, s.engine.broadcasts); err != nil {
		return fmt.Errorf("connect RTP stream: %w", err)
	}
	fetched, err := s.soundsFor(&peer)
	if err != nil {
		return fmt.Errorf("connect RTP stream: %w", err)
	}
	defer func() { fetched.close() }() // unless the player has taken them
	var keys *protection

	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	if s.closed.Load() {
		return ErrClosed
	}
	s.pollRTCP() // while the former peer's reports still count
	now := s.engine.now()
	if peer.SRTP != nil && peer.takesAudio() {
		if keys, err = s.protection.withKeys(peer.SRTP, now); err != nil {
			return fmt.Errorf("connect RTP stream: %w", err)
		}
	}
	latch := s.latch.next(&peer, now)
	defer s.listenAsNeeded()
	if latch.isWaiting(rtpPath) {
		if err := s.listen(true); err != nil {
			return fmt.Errorf("listen to RTP stream: %w", err)
		}
	}

	s.sendMu.Lock()
	defer s.unlockAndSchedule()
	if err := s.route(&peer, latch); err != nil {
		return fmt.Errorf("connect RTP stream to %v: %w", peer.RTP, err)
	}
	if !s.peer.RTCP.IsValid() {
		s.rtcp.due.Store(int64(now + reportInterval(firstReportInterval)))
	}
	s.protect(keys)
	s.reformat(&peer, now)
	if fetched.whole != nil && s.player != nil {
		s.player.setSounds(fetched, peer.outgoing())
		fetched = sounds{}
	}
	s.peer = peer
	s.startPatience()
	s.announceFormat()
	return nil
}

// soundsFor returns what plays in the peer's format, or the zero value if the player needs no other.
func (s *Stream) soundsFor(peer *Peer) (sounds, error) {
	s.sendMu.Lock()
	p := s.player
	if p == nil || !peer.takesAudio() || p.isPagedIn(peer.outgoing()) {
		s.sendMu.Unlock()
		return sounds{}, nil
	}
	from := p.position()
	s.sendMu.Unlock()
	return p.program.fetch(peer.outgoing(), from, &s.engine.frames)
}

// route points the port at a peer, as far as a latch, which may be nil, has found it. It needs
// both of the stream's locks.
func (s *Stream) route(peer *Peer, latch *latchState) error {
	to := netio.Peer{
		RTP: peer.remoteRTP(latch), RTCP: peer.remoteRTCP(latch), Latch: latch.sought(),
		Traffic: netio.Traffic{Multiplexed: peer.Multiplexed, Opaque: peer.Opaque},
	}
	if peer.takesAudio() {
		to.EventPayloadType, to.Secure, to.ModeRequests = peer.DTMFPayloadType, peer.SRTP != nil, peer.hasModeRequests()
	}
	if err := s.port.Connect(to); err != nil {
		return err
	}
	if last := s.lastRemote(); !to.RTP.IsValid() && last.IsValid() {
		s.formerRemote = new(last)
	} else if to.RTP != last {
		s.icmp = icmpRun{}
	}
	if latch == nil {
		s.latch.stopTimer()
		s.engine.ports.removePeer(s.latch.destinations())
	}
	s.latch, s.handle, s.canSend = latch, s.port.Handle(), to.RTP.IsValid() && !peer.Paused
	return nil
}

// reformat comes just before a peer replaces the former. It needs both of the stream's locks.
func (s *Stream) reformat(peer *Peer, now time.Duration) {
	if peer.Opaque {
		s.packetizer = packetizer{}
	} else {
		s.packetizer.setFormat(peer.outgoing())
	}
	if s.source != nil && s.peer.takesAudio() {
		s.source.tolerate(s.peer.outgoing(), peer, now)
	}
	if s.forwarder != nil && peer.SRTP != s.peer.SRTP {
		s.forwarder.mapping.seen = window.Full // a new key's rollover counter starts after them
	}
	s.expectModeRequests(peer)
}

func (p *Peer) remoteRTP(latch *latchState) netip.AddrPort {
	if latch == nil {
		return p.RTP
	}
	return latch.remote(rtpPath)
}

func (p *Peer) remoteRTCP(latch *latchState) netip.AddrPort {
	switch {
	case latch == nil || !p.RTCP.IsValid():
		return p.RTCP
	case p.Multiplexed:
		return latch.remote(rtpPath)
	}
	return latch.remote(rtcpPath)
}

// remoteRTP and remoteRTCP are where packets go now. They need either of the stream's locks.
func (s *Stream) remoteRTP() netip.AddrPort  { return s.peer.remoteRTP(s.latch) }
func (s *Stream) remoteRTCP() netip.AddrPort { return s.peer.remoteRTCP(s.latch) }

// lastRemote is remoteRTP, or what that was before it became nowhere.
func (s *Stream) lastRemote() netip.AddrPort {
	if remote := s.remoteRTP(); remote.IsValid() || s.formerRemote == nil {
		return remote
	}
	return *s.formerRemote
}
