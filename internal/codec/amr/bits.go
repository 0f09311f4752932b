package amr

import "encoding/binary"

// bitWriter fills out from the most significant bit.
type bitWriter struct {
	out     []byte
	size    int  // whole octets written
	pending uint // its low bits wait for the rest of their octet
	count   uint // of those, below 8
}

// write adds the low n bits of value, which has no others.
func (w *bitWriter) write(value byte, n uint) {
	w.pending = w.pending<<(n&15) | uint(value)
	if w.count += n; w.count >= 8 {
		w.count -= 8
		w.out[w.size] = byte(w.pending >> (w.count & 7))
		w.size++
	}
}

// writeFrom adds the first n bits of source, and writes no further than they reach.
func (w *bitWriter) writeFrom(source []byte, n uint) {
	const word = 8
	whole, rest := int(n/8), n%8
	if whole <= word {
		for _, b := range source[:whole] {
			w.write(b, 8)
		}
	} else {
		out, shift := w.out[w.size:][:whole], w.count&7
		out[0] = byte((w.pending<<8 | uint(source[0])) >> shift)
		for i := 1; i < whole; i += word {
			at := min(i, whole-word) // the last word overlaps the one before
			carry := uint64(source[at-1]) << 1 << (63 - shift)
			binary.BigEndian.PutUint64(out[at:], carry|binary.BigEndian.Uint64(source[at:])>>shift)
		}
		w.size, w.pending = w.size+whole, uint(source[whole-1])
	}
	if rest > 0 {
		w.write(source[whole]>>(8-rest), rest)
	}
}

func (w *bitWriter) padIf(wanted bool) {
	if wanted && w.count > 0 {
		w.write(0, 8-w.count)
	}
}

// bitReader reads from the most significant bit. Its user checks the length.
type bitReader struct {
	in       []byte
	position uint // in bits
}

func (r *bitReader) left() uint { return max(8*uint(len(r.in)), r.position) - r.position }

// read returns the next n bits, which are 1 to 8.
func (r *bitReader) read(n uint) byte {
	at, used := r.position/8, r.position%8
	value := r.in[at] << used
	if used+n > 8 {
		value |= r.in[at+1] >> (8 - used)
	}
	r.position += n
	return value >> (8 - n)
}

// readInto fills the first n bits of out, and pads their last octet with zeros.
func (r *bitReader) readInto(out []byte, n uint) {
	whole, rest := n/8, n%8
	for i := range out[:whole] {
		out[i] = r.read(8)
	}
	if rest > 0 {
		out[whole] = r.read(rest) << (8 - rest)
	}
}

func (r *bitReader) alignIf(wanted bool) {
	if wanted {
		r.position = 8 * uint(octets(r.position))
	}
}
