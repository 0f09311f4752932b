package song

import "bytes"

const (
	// FrameSize is 20 ms of PCMU.
	FrameSize = 160
	stampSize = 16
)

// Stamp is what a frame of PCMU says of itself, so that a listener can tell whether it is the right one.
type Stamp struct {
	Prompt  uint16 // zero is silence
	Version uint32
	Frame   uint16
}

var silentFrame = bytes.Repeat([]byte{0xFF}, FrameSize)

// AppendFrame writes four bits in each sample, as quiet noise.
func (s Stamp) AppendFrame(audio []byte) []byte {
	if s.Prompt == 0 {
		return append(audio, silentFrame...)
	}
	bits := uint64(s.Prompt)<<48 | uint64(s.Version)<<16 | uint64(s.Frame)
	for i := range FrameSize {
		audio = append(audio, 0x40|byte(i%2)<<7|byte(bits>>(i%stampSize*4))&0xF)
	}
	return audio
}

// Is reports whether a payload is this frame, to the last sample.
func (s Stamp) Is(payload []byte) bool {
	return bytes.Equal(payload, s.AppendFrame(make([]byte, 0, FrameSize)))
}

func ReadStamp(payload []byte) Stamp {
	var bits uint64
	for i, sample := range payload[:min(len(payload), stampSize)] {
		bits |= uint64(sample&0xF) << (i * 4)
	}
	return Stamp{Prompt: uint16(bits >> 48), Version: uint32(bits >> 16), Frame: uint16(bits)}
}
