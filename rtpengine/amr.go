package rtpengine

import (
	"math/bits"
	"time"
)

const (
	frameTime          = 20 * time.Millisecond
	frameSamples       = int64(frameTime / sampleTime)
	maxFramesPerPacket = int(maxPacketTime / frameTime)

	// Frame types, RFC 4867 §4.3.2. Those of speech are the modes.
	speechLost = 14 // AMR-WB only
	noData     = 15

	noModeRequest = 15 // §4.3.1
)

// amrCodec is what sets AMR and AMR-WB apart.
type amrCodec struct {
	sid       uint8     // the frame type of comfort noise, which follows the modes
	types     uint16    // bit n is set if frame type n may be sent
	frameBits [16]int   // by frame type
	silence   [9][]byte // a frame in each mode
}

var (
	narrowband = amrCodec{
		sid:       8,
		types:     1<<9 - 1 | 1<<noData,
		frameBits: [16]int{95, 103, 118, 134, 148, 159, 204, 244, 39},
		silence:   narrowbandSilence,
	}
	wideband = amrCodec{
		sid:       9,
		types:     1<<10 - 1 | 1<<speechLost | 1<<noData,
		frameBits: [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40},
		silence:   widebandSilence,
	}
)

// amr returns nil for the codecs that have a byte for each sample.
func (c Codec) amr() *amrCodec {
	switch c {
	case AMR:
		return &narrowband
	case AMRWB:
		return &wideband
	default:
		return nil
	}
}

// frameType reads a stored frame's header (RFC 4867 §5.3).
func frameType(frame []byte) uint8 { return frame[0] >> 3 & 0xF }

// frameSize returns the size of the stored frame that audio begins with, which
// is more than len(audio) if that is cut short.
func (c *amrCodec) frameSize(audio []byte) int { return 1 + (c.frameBits[frameType(audio)]+7)/8 }

func (c *amrCodec) allModes() uint16 { return 1<<c.sid - 1 }

// allowed spells out a Format's Modes.
func (c *amrCodec) allowed(modes uint16) uint16 {
	if modes == 0 {
		return c.allModes()
	}
	return modes
}

// skip passes over at most limit whole frames, and returns their size and number.
func (c *amrCodec) skip(audio []byte, limit int64) (size int, frames int64) {
	for ; frames < limit && size < len(audio); frames++ {
		size += c.frameSize(audio[size:])
	}
	return min(size, len(audio)), frames
}

// openingMode returns the mode of the first speech, or else the highest allowed.
func (c *amrCodec) openingMode(payloads [][]byte, modes uint16) uint8 {
	for _, audio := range payloads {
		for i := 0; i < len(audio); i += c.frameSize(audio[i:]) {
			if kind := frameType(audio[i:]); kind < c.sid {
				return kind
			}
		}
	}
	return uint8(bits.Len16(c.allowed(modes)) - 1)
}

// pack writes whole stored frames as one payload (RFC 4867 §4.3, §4.4), and
// returns its size. The layouts differ only in padding each field to an octet.
func (c *amrCodec) pack(out []byte, frames [][]byte, octetAligned bool) int {
	w := bitWriter{out: out}
	w.write(noModeRequest, 4)
	for i, frame := range frames {
		w.padIf(octetAligned)
		entry := frame[0] >> 2 & 0x1F // type and quality
		if i < len(frames)-1 {
			entry |= 0x20 // another follows
		}
		w.write(entry, 6)
	}
	for _, frame := range frames {
		w.padIf(octetAligned)
		w.writeFrom(frame[1:], c.frameBits[frameType(frame)])
	}
	w.padIf(true)
	return w.size
}

// bitWriter fills out from the most significant bit.
type bitWriter struct {
	out     []byte
	size    int  // whole octets written
	pending uint // its low bits wait for the rest of their octet
	count   int  // of those, below 8
}

// write adds the low n bits of value, which has no others.
func (w *bitWriter) write(value byte, n int) {
	w.pending = w.pending<<n | uint(value)
	if w.count += n; w.count >= 8 {
		w.count -= 8
		w.out[w.size] = byte(w.pending >> w.count)
		w.size++
	}
}

// writeFrom adds the first n bits of source.
func (w *bitWriter) writeFrom(source []byte, n int) {
	whole, rest := n/8, n%8
	out, pending, shift := w.out[w.size:][:whole], w.pending, w.count&7
	for i, b := range source[:whole] {
		pending = pending<<8 | uint(b)
		out[i] = byte(pending >> shift)
	}
	w.size, w.pending = w.size+whole, pending
	if rest > 0 {
		w.write(source[whole]>>(8-rest), rest)
	}
}

func (w *bitWriter) padIf(wanted bool) {
	if wanted && w.count > 0 {
		w.write(0, 8-w.count)
	}
}
