package frame

import (
	"encoding/binary"
	"math/bits"
)

// sum adds the 16-bit words of b to start, in one's complement. It takes them four at a time, in the
// byte order of most processors, which only swaps the bytes of the result (RFC 1071 §2).
func sum(start uint32, b []byte) uint16 {
	var total, carry uint64
	for ; len(b) >= 32; b = b[32:] {
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b), 0)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[8:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[16:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[24:]), carry)
		total, carry = bits.Add64(total, 0, carry)
		total += carry
	}
	total = total>>32 + total&0xFFFFFFFF // the rest cannot overflow that
	for ; len(b) >= 4; b = b[4:] {
		total += uint64(binary.LittleEndian.Uint32(b))
	}
	for i, octet := range b {
		total += uint64(octet) << (8 * i)
	}
	return fold(uint64(bits.ReverseBytes16(fold(total))) + uint64(start))
}

// fold adds the carries of a sum back in.
func fold(total uint64) uint16 {
	half := uint32((total + bits.RotateLeft64(total, 32)) >> 32)
	return uint16((half + bits.RotateLeft32(half, 16)) >> 16)
}
