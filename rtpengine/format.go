package rtpengine

import (
	"fmt"
	"time"
)

// Codec is an audio encoding.
type Codec uint8

// The codecs. Their values are not payload types.
const (
	PCMU  Codec = iota // RFC 3551 §4.5.14
	PCMA               // RFC 3551 §4.5.14
	G722               // RFC 3551 §4.5.2, at 64 kbit/s
	AMR                // RFC 4867
	AMRWB              // RFC 4867
)

// String returns the codec's name in SDP.
func (c Codec) String() string {
	switch c {
	case PCMU:
		return "PCMU"
	case PCMA:
		return "PCMA"
	case G722:
		return "G722"
	case AMR:
		return "AMR"
	case AMRWB:
		return "AMR-WB"
	default:
		return fmt.Sprintf("Codec(%d)", uint8(c))
	}
}

// silence returns the code of a zero sample.
func (c Codec) silence() byte {
	if c == PCMA {
		return 0xD5
	}
	return 0xFF
}

// Format says how audio is put into packets.
type Format struct {
	Codec       Codec
	PayloadType uint8
	PacketTime  time.Duration // 10 to 60 ms, in steps of 10; of 20 for AMR and AMR-WB

	// For AMR and AMR-WB only.
	OctetAligned bool   // the layout of RFC 4867 §4.4, rather than §4.3
	Modes        uint16 // bit n allows speech mode n; 0 allows all
}

const (
	sampleTime     = time.Second / 8000 // one byte of G.711, and one unit of its RTP clock
	packetTimeStep = 10 * time.Millisecond
	maxPacketTime  = 60 * time.Millisecond
	maxPayloadType = 127
	rtpVersion     = 2
	rtpHeaderSize  = 12
	maxPacketSize  = rtpHeaderSize + int(maxPacketTime/sampleTime)
)

func (f Format) check() error {
	switch {
	case f.Codec > PCMA:
		return fmt.Errorf("unknown codec %d", f.Codec)
	case f.PayloadType > maxPayloadType:
		return fmt.Errorf("payload type %d: want 0 to %d", f.PayloadType, maxPayloadType)
	case f.PacketTime < packetTimeStep || f.PacketTime > maxPacketTime || f.PacketTime%packetTimeStep != 0:
		return fmt.Errorf("packet time %v: want %v to %v in steps of %[2]v", f.PacketTime, packetTimeStep, maxPacketTime)
	}
	return nil
}

func samples(d time.Duration) int64 { return int64(d / sampleTime) }
