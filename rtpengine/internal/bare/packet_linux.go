package main

import (
	"encoding/binary"
	"math/rand/v2"
)

const (
	headerSize  = 12
	payloadSize = 160
)

// packet is a stream's last, of which only the header changes.
type packet [headerSize + payloadSize]byte

// newPacket makes one of PCMU silence (RFC 3550 §5.1, RFC 3551).
func newPacket() (p packet) {
	p[0] = 2 << 6
	binary.BigEndian.PutUint32(p[8:], rand.Uint32())
	for i := range payloadSize {
		p[headerSize+i] = 0xff
	}
	return p
}

func (p *packet) advance() {
	sequence, timestamp := p[2:], p[4:]
	binary.BigEndian.PutUint16(sequence, binary.BigEndian.Uint16(sequence)+1)
	binary.BigEndian.PutUint32(timestamp, binary.BigEndian.Uint32(timestamp)+payloadSize)
}
