package egress

import (
	"encoding/binary"
	"math/bits"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

const (
	ipAt, udpAt, payloadAt = 14, 34, 42
	// maxPayload holds 20 ms of G.711 in SRTP.
	maxPayload = 214
)

// frame is Ethernet, IPv4 and UDP.
type frame [payloadAt + maxPayload]byte

// prepare writes what all packets share.
func (f *frame) prepare(from, to net.HardwareAddr) {
	const plainIPv4, dontFragment, timeToLive = 0x45, 0x40, 64
	copy(f[0:], to)
	copy(f[6:], from)
	binary.BigEndian.PutUint16(f[12:], unix.ETH_P_IP)
	f[ipAt], f[ipAt+6], f[ipAt+8], f[ipAt+9] = plainIPv4, dontFragment, timeToLive, unix.IPPROTO_UDP
}

// fill returns the frame's size.
func (f *frame) fill(from, to netip.AddrPort, payload []byte) int {
	size := payloadAt + copy(f[payloadAt:], payload)
	ip, udp := f[ipAt:udpAt], f[udpAt:size]
	binary.BigEndian.PutUint16(ip[2:], uint16(size-ipAt))
	*(*[4]byte)(ip[12:]), *(*[4]byte)(ip[16:]) = from.Addr().As4(), to.Addr().As4()
	binary.BigEndian.PutUint16(ip[10:], 0)
	binary.BigEndian.PutUint16(ip[10:], checksum(0, ip))

	binary.BigEndian.PutUint16(udp[0:], from.Port())
	binary.BigEndian.PutUint16(udp[2:], to.Port())
	binary.BigEndian.PutUint16(udp[4:], uint16(len(udp)))
	binary.BigEndian.PutUint16(udp[6:], 0)
	// The addresses lie just before the UDP header, and are the rest of its pseudo-header.
	sum := checksum(unix.IPPROTO_UDP+uint64(len(udp)), f[udpAt-8:size])
	if sum == 0 {
		sum = 0xffff // RFC 768
	}
	binary.BigEndian.PutUint16(udp[6:], sum)
	return size
}

// checksum is that of RFC 1071.
func checksum(sum uint64, data []byte) uint16 {
	var carry uint64
	for ; len(data) >= 8; data = data[8:] {
		sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(data), carry)
	}
	var rest [8]byte
	copy(rest[:], data)
	sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(rest[:]), carry)
	for sum = sum>>32 + sum&0xffffffff + carry; sum > 0xffff; {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
