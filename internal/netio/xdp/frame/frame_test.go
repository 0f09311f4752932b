package frame

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
)

var ours, theirs = MAC{2, 0, 0, 0, 0, 1}, MAC{2, 0, 0, 0, 0, 2}

func write(f Flow, e Ethernet, payload []byte) []byte {
	frame := make([]byte, f.Size(&e, payload))
	f.Write(frame, &e, payload)
	return frame
}

// onesSum is RFC 1071 §4.1, which gives 0xFFFF for what has a right checksum.
func onesSum(parts ...[]byte) uint16 {
	var total uint32
	for word := range slices.Chunk(append(slices.Concat(parts...), 0), 2) {
		total += uint32(binary.BigEndian.Uint16(append(word, 0)))
	}
	for total > 0xFFFF {
		total = total>>16 + total&0xFFFF
	}
	return uint16(total)
}

func TestFrames(t *testing.T) {
	for _, c := range []struct {
		from, to string
		tags     []Tag
		want     string
	}{
		{"192.0.2.1:20000", "198.51.100.7:4000", nil,
			"020000000002 020000000001 0800 45b8001f000040004011@@@@ c0000201 c6336407 4e200fa0000b@@@@ 616263"},
		{"[2001:db8::1]:20000", "[2001:db8::2]:4000", []Tag{{TypeServiceTag, 7}, {TypeCustomerTag, 4094}},
			"020000000002 020000000001 88a80007 81000ffe 86dd 6b800000000b1140 20010db8000000000000000000000001 20010db8000000000000000000000002 4e200fa0000b@@@@ 616263"},
	} {
		got := hex.EncodeToString(write(NewFlow(netip.MustParseAddrPort(c.from), netip.MustParseAddrPort(c.to), 46), NewEthernet(ours, theirs, c.tags...), []byte("abc")))
		want := bytes.ReplaceAll([]byte(c.want), []byte(" "), nil)
		if !slices.EqualFunc([]byte(got), want, func(g, w byte) bool { return g == w || w == '@' }) { // the next test has the checksums
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestChecksumsAtEverySize(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size := range 600 {
		for _, addressSize := range []int{4, 16} {
			noise := make([]byte, 2*addressSize+4+size)
			if _, _ = random.Read(noise); size%3 == 0 {
				noise = bytes.Repeat([]byte{0xFF}, len(noise)) // which carries most
			}
			end := func(i int) netip.AddrPort {
				address, _ := netip.AddrFromSlice(noise[i*addressSize:][:addressSize])
				return netip.AddrPortFrom(address, binary.BigEndian.Uint16(noise[2*addressSize+2*i:]))
			}
			payload := noise[len(noise)-size:]
			ip := write(NewFlow(end(0), end(1), uint8(size%64)), NewEthernet(ours, theirs), payload)[AddressesSize+TypeSize:]
			udp := ip[len(ip)-size-UDPSize:]
			if addressSize == 4 && onesSum(ip[:IPv4Size]) != 0xFFFF {
				t.Fatalf("wrong IP checksum in %x", ip)
			}
			if onesSum(noise[:2*addressSize], []byte{0, ProtocolUDP}, udp[4:6], udp) != 0xFFFF || !bytes.Equal(udp[UDPSize:], payload) {
				t.Fatalf("wrong UDP checksum or payload in %x", ip)
			}
		}
	}
}

func TestAChecksumIsNeverZero(t *testing.T) {
	f := NewFlow(netip.MustParseAddrPort("[2001:db8::1]:2"), netip.MustParseAddrPort("[2001:db8::2]:4"), 0)
	for word := range 1 << 16 {
		if header := f.UDPHeader([]byte{byte(word >> 8), byte(word)}); header[6]|header[7] == 0 {
			t.Fatalf("payload %04x has none", word)
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	f, e := NewFlow(netip.MustParseAddrPort("192.0.2.1:2"), netip.MustParseAddrPort("192.0.2.2:4"), 0), NewEthernet(ours, theirs)
	payload := make([]byte, 172)
	frame := write(f, e, payload)
	for b.Loop() {
		f.Write(frame, &e, payload)
	}
}
