package sdp

import "bytes"

// Repeats reports whether two descriptions differ in nothing but their o= lines, whose versions
// not every peer keeps as RFC 3264 §8 says.
func (d *Description) Repeats(earlier *Description) bool {
	before, after, _ := cutOrigin(d.Bytes())
	earlierBefore, earlierAfter, _ := cutOrigin(earlier.Bytes())
	return bytes.Equal(before, earlierBefore) && bytes.Equal(after, earlierAfter)
}
