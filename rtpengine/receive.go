package rtpengine

import "net/netip"

// receiver is a Stream as its back end sees it.
type receiver Stream

func (r *receiver) ReceiveRTP(from netip.AddrPort, datagram []byte) (wanted bool) {
	s := (*Stream)(r)
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	if s.closed.Load() || from != s.peer.RTP || !s.peer.isEvent(datagram) {
		return false
	}
	packet := s.engine.packets.borrow()
	defer s.engine.packets.giveBack(packet)
	return packet.Unmarshal(datagram) == nil && packet.Version == rtpVersion && s.receiveEvent(packet)
}

func (r *receiver) ReceiveRTCP(from netip.AddrPort, datagram []byte) {
	s := (*Stream)(r)
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	if !s.closed.Load() {
		s.receiveRTCP(from.Addr(), datagram)
	}
}

// isEvent goes by the payload type alone, so that audio is not parsed for nothing.
func (p *Peer) isEvent(datagram []byte) bool {
	return p.DTMFPayloadType != 0 && len(datagram) >= rtpHeaderSize && datagram[1]&maxPayloadType == p.DTMFPayloadType
}
