package amr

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

// bitReader reads from the most significant bit. Its user checks the length.
type bitReader struct {
	in       []byte
	position int // in bits
}

func (r *bitReader) left() int { return 8*len(r.in) - r.position }

// read returns the next n bits, which are 1 to 8.
func (r *bitReader) read(n int) byte {
	at, used := r.position/8, r.position%8
	value := r.in[at] << used
	if used+n > 8 {
		value |= r.in[at+1] >> (8 - used)
	}
	r.position += n
	return value >> (8 - n)
}

// readInto fills the first n bits of out, and pads their last octet with zeros.
func (r *bitReader) readInto(out []byte, n int) {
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
		r.position = 8 * octets(r.position)
	}
}
