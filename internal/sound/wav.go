package sound

import "encoding/binary"

var le = binary.LittleEndian

// pcmFormat is the body of the fmt chunk for a Clip: PCM, mono, Rate, bytes a
// second, bytes a frame, bits a sample.
var pcmFormat = []byte{1, 0, 1, 0, 0x40, 0x1F, 0, 0, 0x80, 0x3E, 0, 0, 2, 0, 16, 0}

// WAV returns c as a 16-bit WAV file.
func (c Clip) WAV() []byte {
	b := le.AppendUint32([]byte("RIFF"), uint32(36+2*len(c)))
	b = append(le.AppendUint32(append(b, "WAVEfmt "...), uint32(len(pcmFormat))), pcmFormat...)
	b = le.AppendUint32(append(b, "data"...), uint32(2*len(c)))
	for _, sample := range c {
		b = le.AppendUint16(b, uint16(sample))
	}
	return b
}
