package sink

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"syscall"
	"time"

	"github.com/pion/rtp"
)

const (
	batchSize = 64
	// maxDatagram holds 120 ms of G.711.
	maxDatagram = 1024
)

// place is where a socket listens: at one address, or at every IPv4 address of one link.
type place struct {
	addr netip.Addr
	link string
}

func allOf(link string) place { return place{netip.IPv4Unspecified(), link} }

var allLoopback = allOf("lo")

// firstOf is the number of a network's first host.
func firstOf(network netip.Prefix) uint32 {
	return binary.BigEndian.Uint32(network.Addr().Next().AsSlice())
}

func addrOf(number uint32) netip.Addr {
	var addr [4]byte
	binary.BigEndian.PutUint32(addr[:], number)
	return netip.AddrFrom4(addr)
}

type datagram struct {
	data   []byte
	from   netip.AddrPort
	to     uint32        // our address, on a socket of a whole link
	at     time.Duration // from any fixed origin
	header rtp.Header    // room to parse into
	// isExcerpt says that data has the right length, but only its header and stamp were kept.
	isExcerpt bool
}

// pair is an even port and the next (RFC 3550 section 11). The second is never read: it is
// held so that reports do not land in someone else's port.
type pair struct{ rtp, rtcp *socket }

func bindPair(local place) (pair, error) {
	const attempts = 64
	for range attempts {
		even, err := bind(local, 0)
		if err != nil {
			return pair{}, err
		}
		odd, err := bind(local, even.port^1)
		if err != nil {
			if even.close(); errors.Is(err, syscall.EMFILE) {
				return pair{}, err
			}
			continue
		}
		if even.port%2 == 1 {
			even, odd = odd, even
		}
		return pair{even, odd}, nil
	}
	return pair{}, syscall.EADDRINUSE
}

func (p pair) close() {
	if p.rtp != nil {
		p.rtp.close()
		p.rtcp.close()
	}
}
