package amr

import (
	"io"

	"github.com/ims-mrf/mrf/internal/codec/spec"
)

// A payload is a mode request, a table with an entry for each frame, and the frames' bits.
// The two layouts (§4.3, §4.4) differ only in padding each field to an octet.
//
//	+-------+-+-------+-+-+-------+-+-------------+-------------+
//	|  CMR  |1|  FT   |Q|0|  FT   |Q| frame 1 ... | frame 2 ... |
//	+-------+-+-------+-+-+-------+-+-------------+-------------+
const (
	requestBits   = 4
	noModeRequest = 15 // §4.3.1

	entryBits      = 6
	anotherFollows = 0x20
	typeAndQuality = 0x1F
	headerShift    = 2 // of those two in a stored frame's header
)

func (f *framing) PayloadSize(frames, mode int, p spec.Params) int {
	if p.OctetAligned {
		return 1 + frames*(1+octets(f.frameBits[mode]))
	}
	return octets(requestBits + frames*(entryBits+f.frameBits[mode]))
}

func (f *framing) Pack(dst, frames []byte, p spec.Params) int {
	w := bitWriter{out: dst}
	w.write(noModeRequest, requestBits)
	for i := 0; i < len(frames); {
		entry := frames[i] >> headerShift & typeAndQuality
		if i += f.storedSize(frames[i]); i < len(frames) {
			entry |= anotherFollows
		}
		w.padIf(p.OctetAligned)
		w.write(entry, entryBits)
	}
	for i := 0; i < len(frames); i += f.storedSize(frames[i]) {
		w.padIf(p.OctetAligned)
		w.writeFrom(frames[i+1:], f.frameBits[frameType(frames[i])])
	}
	w.padIf(true)
	return w.size
}

// Unpack refuses a payload with a frame of an unknown type (§4.3.2), and one whose length is
// not what its table gives (§4.5.1).
func (f *framing) Unpack(dst, payload []byte, p spec.Params) (int, error) {
	r := bitReader{in: payload, position: requestBits}
	size := 0
	for more := true; more; {
		if r.alignIf(p.OctetAligned); r.left() < entryBits {
			return 0, spec.ErrMalformed
		}
		entry := r.read(entryBits)
		header := entry & typeAndQuality << headerShift
		switch {
		case !f.allows(frameType(header)):
			return 0, spec.ErrMalformed
		case size+f.storedSize(header) > len(dst):
			return 0, io.ErrShortBuffer
		}
		dst[size] = header
		size, more = size+f.storedSize(header), entry&anotherFollows != 0
	}
	for i := 0; i < size; i += f.storedSize(dst[i]) {
		bits := f.frameBits[frameType(dst[i])]
		if r.alignIf(p.OctetAligned); r.left() < bits {
			return 0, spec.ErrMalformed
		}
		r.readInto(dst[i+1:], bits)
	}
	if r.left() >= 8 {
		return 0, spec.ErrMalformed
	}
	return size, nil
}
