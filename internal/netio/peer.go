package netio

import "net/netip"

// Peer is the far end of a Port. An address that is zero means nowhere.
type Peer struct {
	RTP, RTCP netip.AddrPort
	Latch     *Latch // nil unless the peer has yet to show where it is
	Traffic
}

// Latch has datagrams from any port of a host delivered too. It never changes.
type Latch struct {
	Host netip.Addr
	// RTP and RTCP are the ports that the peer named, or zero for one that has been found.
	RTP, RTCP uint16
}

// Traffic says what is of use in a peer's RTP, even when its audio is not.
type Traffic struct {
	EventPayloadType uint8 // of telephone events; zero means none
	Multiplexed      bool  // RTCP shares the RTP ports (RFC 5761)
	Secure           bool  // it is SRTP, whose rollover counter needs a packet now and then
	ModeRequests     bool  // each payload begins with four bits whose changes matter (RFC 4867 §4.3.1)
	Opaque           bool  // WantAudio is for the RTCP port too
}

// soughtRTP returns the host that RTP is awaited from with the port that it named, or zero.
func (l *Latch) soughtRTP() netip.AddrPort {
	if l == nil || l.RTP == 0 {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(l.Host, l.RTP)
}

func (l *Latch) soughtRTCP() netip.AddrPort {
	if l == nil || l.RTCP == 0 {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(l.Host, l.RTCP)
}

// AdmittedRTP returns the source that a port must hear. Port 0 admits any port, the unspecified
// address any host, and the zero value nobody.
func (p *Peer) AdmittedRTP() netip.AddrPort { return admitted(p.RTP, p.Latch.soughtRTP()) }

// AdmittedRTCP is the same for the port after it.
func (p *Peer) AdmittedRTCP() netip.AddrPort {
	return admitted(netip.AddrPortFrom(p.RTCP.Addr(), 0), p.Latch.soughtRTCP())
}

// admitted covers an address, and any port of a host that is sought.
func admitted(known, sought netip.AddrPort) netip.AddrPort {
	switch {
	case !sought.IsValid():
		return known
	case known.IsValid() && known.Addr() != sought.Addr():
		return netip.AddrPortFrom(netip.IPv6Unspecified(), 0)
	}
	return netip.AddrPortFrom(sought.Addr(), 0)
}
