package netio

import (
	"net/netip"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

// sharedPort is one stream's part in a pair.
type sharedPort struct {
	to         sockaddr.Inet
	ssrc       uint32
	pair       *sharedPair
	receiver   Receiver
	peer       Peer
	wantsAudio bool
	media      claim
	control    *claim // nil while the SSRC that reports name is enough
}

func (p *sharedPort) Number() uint16 { return p.pair.local.Port() }
func (p *sharedPort) Handle() Handle { return Handle(p.pair.media) }

func (p *sharedPort) Connect(peer Peer) error {
	p.enter(peer)
	if peer.RTP.IsValid() {
		p.to = sockaddr.Of(peer.RTP)
	}
	if p.wantsAudio && (peer.RTP != p.peer.RTP || peer.Latch.soughtRTP() != p.peer.Latch.soughtRTP()) {
		p.pair.moveAudioSource(p.peer, peer)
	}
	p.peer = peer
	return nil
}

// enter tells the pair what is for this port.
func (p *sharedPort) enter(peer Peer) {
	pair := p.pair
	pair.mu.Lock()
	defer pair.mu.Unlock()
	pair.rtpSources.enter(&p.media, peer.RTP, peer.Latch.soughtRTP(), peer.Secure)
	if p.control == nil && (peer.Secure || peer.Opaque || peer.Latch != nil) {
		p.control = &claim{port: p}
	}
	if p.control != nil {
		pair.rtcpSources.enter(p.control, peer.RTCP, peer.Latch.soughtRTCP(), peer.Secure)
	}
	if peer.RTP.IsValid() {
		pair.bySSRC[p.ssrc] = p
	} else if pair.bySSRC[p.ssrc] == p {
		delete(pair.bySSRC, p.ssrc)
	}
}

func (p *sharedPort) WantAudio(want bool) error {
	switch {
	case want && !p.wantsAudio:
		if err := p.pair.watch(); err != nil {
			return err
		}
		p.pair.moveAudioSource(Peer{}, p.peer)
	case !want && p.wantsAudio:
		p.pair.moveAudioSource(p.peer, Peer{})
		p.pair.unwatch()
	}
	p.wantsAudio = want
	return nil
}

func (p *sharedPort) SendRTP(b []byte) error { return sendShared(p.pair.media, b, p.peer.RTP) }

func (p *sharedPort) SendRTCP(b []byte) error {
	if p.peer.Multiplexed {
		return p.SendRTP(b)
	}
	return sendTo(p.pair.control, b, p.peer.RTCP)
}

// sendShared tries again after an ICMP error, which may be about any peer.
func sendShared(fd int, b []byte, to netip.AddrPort) (err error) {
	const tries = 3
	for range tries {
		if err = sendTo(fd, b, to); markUnreachable(err) != ErrUnreachable { //nolint:errorlint // it is never wrapped
			break
		}
	}
	return err
}

func (*sharedPort) ReadRTCP([]byte) (Arrival, bool) { return Arrival{}, false }

func (p *sharedPort) Close() {
	_ = p.WantAudio(false) // only wanting can fail
	p.enter(Peer{})
	p.pair.backend.sweeper.portClosed()
}
