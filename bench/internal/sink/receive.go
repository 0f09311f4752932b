package sink

func (s *Sink) receive(port int, d *datagram) {
	i, known := port, true
	switch s.config.Keying {
	case ByAddress:
		i, known = int(d.to-s.firstAddr), d.to-s.firstAddr < uint32(len(s.streams))
	case BySource:
		i, known = s.bySource[d.from]
	}
	if !known {
		s.tally.Strays++
		return
	}
	s.count(i, d)
}

func (s *Sink) count(i int, d *datagram) {
	st := &s.streams[i]
	packet, isNew := st.receive(d, &s.tally)
	if !isNew {
		return
	}
	// Packets outside the window are judged too, as those within it are compared with them.
	right := s.isRight(i, d, packet)
	if packet.inWindow && !right {
		s.tally.Wrong++
	}
}

func (s *Sink) isRight(i int, d *datagram, p packet) bool {
	st := &s.streams[i]
	if d.header.PayloadType != st.PayloadType || len(p.payload) != int(st.PacketTime/sampleTime)+st.overhead() {
		return false
	}
	if st.ciphers != nil {
		if d.isExcerpt || !st.ciphers.isSampled() {
			return true
		}
		if p.payload = st.ciphers.decrypt(d); p.payload == nil {
			return false
		}
	}
	if !s.config.Conversation {
		return d.isExcerpt || !st.fromStart || s.audio.agrees(p.played, p.payload)
	}
	delay, right := s.partners.hear(i, p.payload, d.at)
	if right && p.inWindow {
		s.tally.Delay.Add(delay)
	}
	return right
}
