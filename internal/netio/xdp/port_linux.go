package xdp

import (
	"net/netip"
	"sync"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netio/xdp/routes"
	"github.com/ims-mrf/mrf/internal/netio/xdp/steer"
)

// The budgets of a steer.Rule. The first is about what a socket of its own would hold.
const (
	sweptBudget   = 256
	watchedBudget = 1024
)

type port struct {
	// All that a packet needs comes first, and fills one cache line.
	rtp  frame.Flow
	path routes.Path

	backend  *backend
	receiver netio.Receiver
	local    netip.AddrPort
	ssrc     uint32
	sender   uint16

	// mu is held to change what follows, and the rules.
	mu        sync.Mutex
	listening listening
	sieve     netio.Sieve
	source    netip.Addr // local's address, or the kernel's choice if that is unspecified
	peer      netio.Peer
}

type listening uint8

const (
	toKeys listening = iota
	toAudio
	closed
)

func (p *port) Number() uint16     { return p.local.Port() }
func (*port) Handle() netio.Handle { return netio.NoHandle }

func (p *port) Connect(peer netio.Peer) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if peer.RTP != p.peer.RTP {
		if err := p.route(peer.RTP); err != nil {
			return err
		}
	}
	if p.source.IsUnspecified() && peer.Latch != nil {
		p.source = p.backend.routes.SourceFor(p.local, peer.Latch.Host)
	}
	if peer.Traffic != p.peer.Traffic || peer.AdmittedRTP() != p.peer.AdmittedRTP() {
		p.sieve = netio.Sieve{}
	}
	p.peer = peer
	p.setRules()
	return nil
}

func (p *port) route(to netip.AddrPort) error {
	b := p.backend
	if to.IsValid() {
		from, err := b.routes.Route(&p.path, p.local, to)
		if err != nil {
			return err
		}
		p.rtp, p.source = frame.NewFlow(from, to, b.config.DSCP), from.Addr()
	} else {
		b.routes.Forget(&p.path)
	}
	b.ports.move(p, p.peer.RTP, to)
	return nil
}

func (p *port) WantAudio(want bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.listening, p.sieve = toKeys, netio.Sieve{}
	if want {
		p.listening = toAudio
	}
	p.setRules()
	return nil
}

func (p *port) noteUnwanted(datagram []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.listening == toKeys && p.sieve.NoteUnwanted(p.peer.Traffic, datagram) {
		p.setRules()
	}
}

func (p *port) setRules() {
	rtp := p.rule(p.peer.AdmittedRTP(), p.listening == toAudio)
	// SRTP shows its rollover counter in its first packets, and AMR what it usually requests.
	if rtp.Admits == steer.Everything && p.listening == toKeys && (p.sieve.Ready() || !p.peer.Secure && !p.peer.ModeRequests) {
		rtp.Admits, rtp.Traffic, rtp.Sieve = steer.NoAudio, p.peer.Traffic, p.sieve
	}
	p.backend.programs.Set(p.Number(), rtp)
	p.backend.programs.Set(p.Number()+1, p.rule(p.peer.AdmittedRTCP(), p.listening == toAudio && p.peer.Opaque))
}

func (p *port) rule(from netip.AddrPort, atOnce bool) steer.Rule {
	r := steer.Rule{Admits: steer.Everything, Local: p.source, From: from, Inbox: netio.SweptInbox(p.source), Budget: sweptBudget}
	if atOnce {
		r.Inbox, r.Budget = netio.WatchedInbox(p.source, int(p.sender)), watchedBudget
	}
	switch {
	case p.listening == closed:
		r.Admits = steer.Closed
	case !from.IsValid():
		r.Admits = steer.Nothing
	}
	return r
}

func (p *port) SendRTP(b []byte) error {
	if p.backend.devices.unpacedLane(int(p.sender)).sendNow(&p.rtp, p.path.Hop(), b) {
		return nil
	}
	return p.sendRTPBySocket(b)
}

func (p *port) sendRTPBySocket(b []byte) error {
	err := p.sendBySocket(&p.rtp, p.Number(), p.peer.RTP, b)
	if err == nil {
		p.backend.sentBySocket.Add(1)
	}
	return err
}

// SendRTCP takes the path of RTP, if nothing can tell the two apart.
func (p *port) SendRTCP(b []byte) error {
	flow, from, to := p.rtp, p.Number(), p.peer.RTP
	if !p.peer.Multiplexed {
		from, to = from+1, p.peer.RTCP
		flow = frame.NewFlow(netip.AddrPortFrom(p.source, from), to, p.backend.config.DSCP)
	}
	if to.Addr() == p.peer.RTP.Addr() && !p.backend.routes.PortsMatter() && p.backend.devices.controlLane().sendNow(&flow, p.path.Hop(), b) {
		return nil
	}
	return p.sendBySocket(&flow, from, to, b)
}

func (p *port) sendBySocket(flow *frame.Flow, from uint16, to netip.AddrPort, b []byte) error {
	if p.backend.routes.PortsMatter() {
		return p.backend.outbox.SendBound(netip.AddrPortFrom(p.source, from), to, b)
	}
	return p.backend.outbox.SendRaw(p.source, to.Addr(), flow.UDPHeader(b), b)
}

func (*port) ReadRTCP([]byte) (netio.Arrival, bool) { return netio.Arrival{}, false }

func (p *port) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.listening = closed
	p.setRules()
	_ = p.route(netip.AddrPort{}) // only a destination can fail
	p.backend.ports.remove(p)
	p.backend.inboxes.PortClosed()
}
