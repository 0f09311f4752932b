// Package frame writes the Ethernet, IP and UDP headers that the kernel otherwise would.
// It allocates nothing.
package frame

import (
	"encoding/binary"
	"net/netip"
)

// The EtherTypes.
const (
	TypeIPv4        = 0x0800
	TypeIPv6        = 0x86DD
	TypeCustomerTag = 0x8100 // IEEE 802.1Q
	TypeServiceTag  = 0x88A8 // IEEE 802.1ad
)

// The sizes of a frame's parts.
const (
	AddressesSize = 2 * len(MAC{})
	TagSize       = 4
	TypeSize      = 2
	IPv4Size      = 20 // with no options
	IPv6Size      = 40
	UDPSize       = 8

	MaxTags = 2
)

// ProtocolUDP is the protocol number in an IP header.
const ProtocolUDP = 17

const (
	hopLimit     = 64
	dontFragment = 0x4000 // so the identification may be zero (RFC 6864 §4.1)
	ecnBits      = 2
)

// MAC is an Ethernet address.
type MAC [6]byte

// Tag puts a frame in a VLAN.
type Tag struct{ Type, VLAN uint16 }

// Ethernet is the start of every frame to one neighbour.
type Ethernet struct {
	header [AddressesSize + MaxTags*TagSize]byte
	size   uint8
}

// NewEthernet takes up to MaxTags tags, the outer one first.
func NewEthernet(from, to MAC, tags ...Tag) (e Ethernet) {
	b := append(append(e.header[:0], to[:]...), from[:]...)
	for _, tag := range tags {
		b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, tag.Type), tag.VLAN)
	}
	e.size = uint8(len(b))
	return e
}

// Flow is the headers of every datagram from one port to another, from the EtherType on.
type Flow struct {
	header [TypeSize + IPv6Size + UDPSize]byte // with lengths and checksums of zero
	ipSize uint8
	// What the checksums have in common.
	ipSum, udpSum uint16
}

// NewFlow takes two addresses of one family.
func NewFlow(from, to netip.AddrPort, dscp uint8) (f Flow) {
	b, class, be := f.header[:0], dscp<<ecnBits, binary.BigEndian
	var addresses []byte
	if from.Addr().Is4() { // RFC 791 §3.1
		source, destination := from.Addr().As4(), to.Addr().As4()
		b = append(be.AppendUint16(b, TypeIPv4), 4<<4|IPv4Size/4, class, 0, 0, 0, 0)
		b = append(be.AppendUint16(b, dontFragment), hopLimit, ProtocolUDP, 0, 0)
		addresses = append(append(b[len(b):], source[:]...), destination[:]...)
	} else { // RFC 8200 §3
		source, destination := from.Addr().As16(), to.Addr().As16()
		b = be.AppendUint32(be.AppendUint16(b, TypeIPv6), 6<<28|uint32(class)<<20)
		b = append(b, 0, 0, ProtocolUDP, hopLimit)
		addresses = append(append(b[len(b):], source[:]...), destination[:]...)
	}
	b = b[:len(b)+len(addresses)]
	f.ipSize, f.ipSum = uint8(len(b)-TypeSize), sum(0, b[TypeSize:])
	ports := be.AppendUint16(be.AppendUint16(b[len(b):], from.Port()), to.Port())
	f.udpSum = sum(uint32(sum(ProtocolUDP, addresses)), ports) // RFC 768, RFC 8200 §8.1
	return f
}

// Size returns that of the frame that holds a payload.
func (f *Flow) Size(e *Ethernet, payload []byte) int {
	return int(e.size) + TypeSize + int(f.ipSize) + UDPSize + len(payload)
}

// Write fills a frame of that size.
func (f *Flow) Write(frame []byte, e *Ethernet, payload []byte) {
	copy(frame, e.header[:e.size])
	copy(frame[e.size:], f.header[:TypeSize+f.ipSize])
	ip := frame[e.size+TypeSize:]
	if f.ipSize == IPv4Size {
		binary.BigEndian.PutUint16(ip[2:], uint16(len(ip)))
		binary.BigEndian.PutUint16(ip[10:], ^fold(uint64(f.ipSum)+uint64(len(ip))))
	} else {
		binary.BigEndian.PutUint16(ip[4:], uint16(len(ip)-IPv6Size))
	}
	*(*[UDPSize]byte)(ip[f.ipSize:]) = f.UDPHeader(payload)
	copy(ip[f.ipSize+UDPSize:], payload)
}

// UDPHeader returns the one that goes before a payload.
func (f *Flow) UDPHeader(payload []byte) [UDPSize]byte {
	header, length := [UDPSize]byte(f.header[TypeSize+f.ipSize:]), uint16(UDPSize+len(payload))
	checksum := ^sum(uint32(f.udpSum)+2*uint32(length), payload) // the pseudo-header has the length too
	if checksum == 0 {
		checksum = 0xFFFF // zero would mean that there is none
	}
	binary.BigEndian.PutUint16(header[4:], length)
	binary.BigEndian.PutUint16(header[6:], checksum)
	return header
}
