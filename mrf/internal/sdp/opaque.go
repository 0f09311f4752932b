package sdp

// Wrapping is the MIME headers by which the receiver of an opaque description can read it.
type Wrapping struct{ Type, Encoding, TransferEncoding string }

// Opaque takes over a body that holds a description in a form that we cannot read, such as a
// compressed or an encrypted one. It has no streams, and is only ever passed on as it is.
func Opaque(body []byte, wrapping Wrapping) *Description {
	d := &Description{body: body, wrapping: &wrapping}
	d.parsed.Store(&noSections)
	return d
}

// Wrapping is nil unless the description is opaque.
func (d *Description) Wrapping() *Wrapping {
	if d == nil {
		return nil
	}
	return d.wrapping
}
