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

// silence returns the byte that is silent when repeated. AMR has none.
func (c Codec) silence() byte {
	switch c {
	case PCMA:
		return 0xD5
	case G722:
		return 0xFD // there is no code for zero; this is the least step in both bands
	default:
		return 0xFF
	}
}

// settleTime is the silence that a decoder needs after a sound is cut. With none,
// the state that it is left in can make the next tone a burst at full scale.
func (c Codec) settleTime() time.Duration {
	if c == PCMU || c == PCMA {
		return 0
	}
	return 3 * frameTime
}

// clockScale returns the RTP clock rate as a multiple of 8 kHz. That of G.722
// is 8 kHz although it samples at 16 (RFC 3551 §4.5.2).
func (c Codec) clockScale() uint32 {
	if c == AMRWB {
		return 2
	}
	return 1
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
	sampleTime     = time.Second / 8000 // one byte of G.711 or G.722, and one unit of their RTP clock
	packetTimeStep = 10 * time.Millisecond
	maxPacketTime  = 60 * time.Millisecond
	maxPayloadType = 127
	rtpVersion     = 2
	rtpHeaderSize  = 12
	maxPacketSize  = rtpHeaderSize + int(maxPacketTime/sampleTime)
)

func (f Format) check() error {
	amr := f.Codec.amr()
	switch {
	case f.Codec > AMRWB:
		return fmt.Errorf("unknown codec %d", f.Codec)
	case f.PayloadType > maxPayloadType:
		return fmt.Errorf("payload type %d: want 0 to %d", f.PayloadType, maxPayloadType)
	case f.PacketTime < packetTimeStep || f.PacketTime > maxPacketTime || f.PacketTime%packetTimeStep != 0:
		return fmt.Errorf("packet time %v: want %v to %v in steps of %[2]v", f.PacketTime, packetTimeStep, maxPacketTime)
	case amr != nil && f.PacketTime%frameTime != 0:
		return fmt.Errorf("packet time %v: %v has frames of %v", f.PacketTime, f.Codec, frameTime)
	case amr != nil && f.Modes&^amr.allModes() != 0:
		return fmt.Errorf("modes %#b: %v has modes 0 to %d", f.Modes, f.Codec, amr.sid-1)
	}
	return nil
}

func samples(d time.Duration) int64 { return int64(d / sampleTime) }
