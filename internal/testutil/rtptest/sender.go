package rtptest

import (
	"encoding/binary"
	"strings"

	"github.com/pion/rtp"
)

// samplesPerPacket is 20 ms on the 8 kHz clock.
const samplesPerPacket = 160

// Sender numbers and stamps the packets of one source.
type Sender struct {
	SSRC uint32

	sequence  uint16
	timestamp uint32
}

// Audio returns the next packet, in a codec whose clock ticks once a byte, as G.711's does.
func (s *Sender) Audio(payloadType uint8, payload []byte) []byte {
	packet := s.packet(payloadType, s.sequence == 0, payload)
	s.timestamp += uint32(len(payload))
	return packet
}

// Key returns the packets of a key press, which a phone sends 20 ms apart: updates, and then
// the end three times (RFC 4733 §2.5.1).
func (s *Sender) Key(payloadType uint8, key rune) (packets [][]byte) {
	const (
		volume, endBit = 10, 0x80
		held, between  = 3 * samplesPerPacket, 10 * samplesPerPacket
	)
	for i, duration := range []uint16{samplesPerPacket, 2 * samplesPerPacket, held, held, held} {
		event := []byte{byte(strings.IndexRune("0123456789*#ABCD", key)), volume}
		if duration == held {
			event[1] |= endBit
		}
		packets = append(packets, s.packet(payloadType, i == 0, binary.BigEndian.AppendUint16(event, duration)))
	}
	s.timestamp += between
	return packets
}

func (s *Sender) packet(payloadType uint8, marker bool, payload []byte) []byte {
	s.sequence++
	header := rtp.Header{Version: 2, Marker: marker, PayloadType: payloadType, SequenceNumber: s.sequence, Timestamp: s.timestamp, SSRC: s.SSRC}
	data, _ := rtp.Packet{Header: header, Payload: payload}.Marshal() // only extensions and padding can fail
	return data
}
