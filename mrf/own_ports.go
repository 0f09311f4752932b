package mrf

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/rtpengine"
)

// maxPassedOver bounds the ports that one call opens and gives up because media is aimed at them.
const maxPassedOver = 64

// ownPorts keeps media from being sent to this server's own sockets. It goes by those that are
// held, as a phone or another server on this host may have any other port of rtp.ports.
type ownPorts struct {
	open       media.Opener
	listeners  []config.Listener // HTTP counts as TCP
	advertised []netip.Addr
	ports      config.PortRange
	shared     bool // a pair is for many streams, and stays bound after them

	mu          sync.Mutex
	held, aimed tally
}

// pair is an even port and the next. With no address it is that of any of ours, as a NAT shows it.
type pair struct {
	addr netip.Addr
	even uint16
}

type tally map[pair]int

func (t tally) add(n int, pairs [2]pair) {
	for _, p := range pairs {
		if p == (pair{}) {
			continue
		}
		if t[p] += n; t[p] == 0 {
			delete(t, p)
		}
	}
}

func (s *Server) newOwnPorts() *ownPorts {
	listeners := s.SIPListeners()
	if s.http != nil {
		listeners = append(listeners, config.Listener{Transport: config.TCP, Address: s.HTTPAddr()})
	}
	return &ownPorts{
		open: s.meter.openStream, listeners: listeners, ports: s.initial.RTP.Ports,
		advertised: []netip.Addr{s.initial.RTP.Advertise, s.initial.SIP.Advertise},
		shared:     s.engine.Backend() == rtpengine.BackendSharedPort,
		held:       tally{}, aimed: tally{},
	}
}

// openStream passes over ports that a stream already sends to.
func (o *ownPorts) openStream(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
	for range maxPassedOver {
		stream, err := o.open(local, notify)
		if err != nil {
			return nil, err
		}
		holds := [2]pair{{local, stream.Port()}, {even: stream.Port()}}
		if o.hold(holds) {
			return &guardedStream{Stream: stream, owner: o, holds: holds}, nil
		}
		stream.Close()
	}
	return nil, rtpengine.ErrNoPorts
}

func (o *ownPorts) hold(pairs [2]pair) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	// There is no other shared pair to be had. It drops what comes, as from any stranger.
	if !o.shared && o.aimed[pairs[0]]+o.aimed[pairs[1]] > 0 {
		return false
	}
	o.held.add(1, pairs)
	return true
}

// aim notes that media is to go to a destination, unless that is ours. It returns the pair
// to be kept free meanwhile, which is zero outside rtp.ports.
func (o *ownPorts) aim(to netip.AddrPort) (_ pair, ok bool) {
	if !to.IsValid() {
		return pair{}, true
	}
	if slices.ContainsFunc(o.listeners, func(l config.Listener) bool { return o.leadsTo(l, to) }) {
		return pair{}, false
	}
	if to.Port() < o.ports.First || to.Port() > o.ports.Last {
		return pair{}, true
	}
	p := pair{to.Addr(), to.Port() &^ 1}
	if slices.Contains(o.advertised, p.addr) {
		p.addr = netip.Addr{}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.held[p] > 0 {
		return pair{}, false
	}
	o.aimed[p]++
	return p, true
}

func (o *ownPorts) forget(t tally, pairs [2]pair) {
	o.mu.Lock()
	defer o.mu.Unlock()
	t.add(-1, pairs)
}

func (o *ownPorts) leadsTo(l config.Listener, to netip.AddrPort) bool {
	if l.Address.Port() != to.Port() {
		return false
	}
	bound, addr := l.Address.Addr(), to.Addr()
	if addr != bound && !slices.Contains(o.advertised, addr) && (!bound.IsUnspecified() || !isOfThisHost(addr)) {
		return false
	}
	// A phone on this host may have the UDP port with the number of our TCP one.
	return l.Transport == config.UDP || !isUDPTaken(to)
}

// isOfThisHost asks each time, as addresses move between hosts. If it cannot tell, it says yes.
func isOfThisHost(addr netip.Addr) bool {
	attached, err := net.InterfaceAddrs()
	return err != nil || addr.IsLoopback() || slices.ContainsFunc(attached, func(a net.Addr) bool {
		network, err := netip.ParsePrefix(a.String())
		return err == nil && network.Addr() == addr
	})
}

func isUDPTaken(addr netip.AddrPort) bool {
	probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err == nil {
		probe.Close()
	}
	return errors.Is(err, syscall.EADDRINUSE)
}

// guardedStream is a stream whose ports and destinations its owner knows.
type guardedStream struct {
	media.Stream
	owner       *ownPorts
	holds, aims [2]pair
}

func (s *guardedStream) Connect(peer rtpengine.Peer) error {
	var aims [2]pair
	// This forgets the new aims after a failure, and the former after a success.
	defer func() { s.owner.forget(s.owner.aimed, aims) }()
	var ok bool
	if aims[0], ok = s.owner.aim(peer.RTP); !ok {
		return errOwnPort(peer.RTP)
	}
	if aims[1], ok = s.owner.aim(peer.RTCP); !ok {
		if peer.RTCP != netip.AddrPortFrom(peer.RTP.Addr(), peer.RTP.Port()+1) {
			return errOwnPort(peer.RTCP)
		}
		peer.RTCP = netip.AddrPort{} // a phone with one socket, which happens to be next to ours
	}
	if err := s.Stream.Connect(peer); err != nil {
		return err
	}
	s.aims, aims = aims, s.aims
	return nil
}

func errOwnPort(to netip.AddrPort) error { return fmt.Errorf("%v is a port of this server", to) }

// Close forgets the ports before it frees them, since a phone may then take and name them at once.
func (s *guardedStream) Close() rtpengine.StreamStats {
	if !s.owner.shared {
		s.owner.forget(s.owner.held, s.holds)
	}
	stats := s.Stream.Close()
	s.owner.forget(s.owner.aimed, s.aims)
	s.holds, s.aims = [2]pair{}, [2]pair{}
	return stats
}
