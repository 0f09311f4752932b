package netio

import "encoding/binary"

// RFC 3550 §5.1.
const (
	FixedHeaderSize = 12
	ssrcOffset      = 8
	PlainRTP        = 0x80 // the first octet, with no padding, extension or CSRC
	extensionBit    = 0x10
	sourceCountMask = 0x0F
	PayloadTypeMask = 0x7F
)

// PayloadOffset returns the size of an RTP packet's header, if the datagram holds all of that.
func PayloadOffset(datagram []byte) (offset int, ok bool) {
	if len(datagram) < FixedHeaderSize {
		return 0, false
	}
	offset = FixedHeaderSize + 4*int(datagram[0]&sourceCountMask)
	if datagram[0]&extensionBit != 0 { // §5.3.1
		if offset += 4; offset <= len(datagram) {
			offset += 4 * int(binary.BigEndian.Uint16(datagram[offset-2:]))
		}
	}
	return offset, offset <= len(datagram)
}
