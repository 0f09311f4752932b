package mrf

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"syscall"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/rtpengine"
)

// ownPorts is what the engine cannot know of this server's sockets.
type ownPorts struct {
	listeners  []config.Listener // HTTP counts as TCP
	advertised []netip.Addr
}

func (s *Server) ownPorts() ownPorts {
	listeners := s.SIPListeners()
	if s.http != nil {
		listeners = append(listeners, config.Listener{Transport: config.TCP, Address: s.HTTPAddr()})
	}
	return ownPorts{listeners, []netip.Addr{s.initial.RTP.Advertise, s.initial.SIP.Advertise}}
}

// guard keeps an engine from sending media to these sockets, and to its own.
func (o ownPorts) guard(engine *rtpengine.Engine) {
	engine.RefuseOwnPorts(o.advertised, func(to netip.AddrPort) bool {
		return slices.ContainsFunc(o.listeners, func(l config.Listener) bool { return o.leadsTo(l, to) })
	})
}

func (o ownPorts) leadsTo(l config.Listener, to netip.AddrPort) bool {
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
