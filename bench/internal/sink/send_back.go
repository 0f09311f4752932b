package sink

import (
	"time"

	"github.com/pion/rtp"
)

// backPacer paces what callers send back. Turns go round the streams, each once in 20 ms.
type backPacer struct {
	began time.Time
	turns int64
}

const (
	backPacketSize = 12 + int(usualPacketTime/sampleTime)
	// maxRoundsOwed bounds the burst after a stall.
	maxRoundsOwed = 5
)

func (s *Sink) sendBack(now time.Time) {
	if s.back.began.IsZero() {
		s.back.began = now
	}
	streams, ports := int64(len(s.streams)), int64(len(s.ports))
	due := int64(float64(now.Sub(s.back.began)) / float64(usualPacketTime) * float64(streams))
	first := max(s.back.turns, due-maxRoundsOwed*streams)
	s.tally.NotSentBack += first - s.back.turns
	s.back.turns = due
	if s.wire != nil {
		s.wire.burst()
	}

	// Neighbours in a round share a socket, and so a system call.
	each := (streams + ports - 1) / ports
	queued, port := 0, int64(0)
	flush := func() {
		sent := s.write(int(port), queued)
		if now.Before(s.tally.ends) {
			s.tally.SentBack += int64(sent)
			s.tally.NotSentBack += int64(queued - sent)
		}
		queued = 0
	}
	for turn := first; turn < due; turn++ {
		i := nthByPort(turn%streams, streams, ports, each)
		if !s.streams[i].Source.IsValid() {
			continue
		}
		if queued == batchSize || queued > 0 && i%ports != port {
			flush()
		}
		port = i % ports
		s.reply(&s.batch.datagrams[queued], s.batch.buffers[queued][:backPacketSize], int(i), turn/streams)
		queued++
	}
	if queued > 0 {
		flush()
	}
}

func (s *Sink) write(port, count int) (sent int) {
	if s.wire != nil {
		return s.wire.write(s.batch, count)
	}
	return s.ports[port].rtp.write(s.batch, count)
}

// nthByPort orders the streams by their socket. The first sockets have each streams, the rest one fewer.
func nthByPort(n, streams, ports, each int64) int64 {
	full := streams - ports*(each-1)
	if n < full*each {
		return n/each + n%each*ports
	}
	n -= full * each
	return full + n/(each-1) + n%(each-1)*ports
}

var silence = func() (payload [backPacketSize]byte) {
	for i := range payload {
		payload[i] = 0xFF
	}
	return payload
}()

// reply turns a datagram round: it goes from d.to, if that is set, to d.from.
func (s *Sink) reply(d *datagram, packet []byte, i int, round int64) {
	header := rtp.Header{
		Version: rtpVersion, PayloadType: s.streams[i].PayloadType, SSRC: uint32(i + 1),
		SequenceNumber: uint16(round), Timestamp: uint32(round * int64(usualPacketTime/sampleTime)),
	}
	size, _ := header.MarshalTo(packet) // it fits
	copy(packet[size:], silence[:])
	if s.config.Conversation {
		putStamp(packet[size:], i)
	}
	d.data, d.from, d.to = packet, s.streams[i].Source, 0
	if c := s.streams[i].ciphers; c != nil {
		c.encrypt(d)
	}
	if s.config.Keying == ByAddress {
		d.to = s.firstAddr + uint32(i)
	}
}
