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

	firstStreamAddr  uint32 = 127<<24 | 64<<16 | 1  // 127.64.0.1
	firstDiscardAddr uint32 = 127<<24 | 128<<16 | 1 // 127.128.0.1
)

// allLoopback stands for every address of the loopback device, and no other.
var allLoopback = netip.IPv4Unspecified()

func addrOf(number uint32) netip.Addr {
	var addr [4]byte
	binary.BigEndian.PutUint32(addr[:], number)
	return netip.AddrFrom4(addr)
}

type datagram struct {
	data   []byte
	from   netip.AddrPort
	to     uint32        // our address, on a socket of allLoopback
	at     time.Duration // from any fixed origin
	header rtp.Header    // room to parse into
}

// pair is an even port and the next (RFC 3550 section 11). The second is never read: it is
// held so that reports do not land in someone else's port.
type pair struct{ rtp, rtcp *socket }

func bindPair(local netip.Addr) (pair, error) {
	const attempts = 64
	for range attempts {
		even, err := bind(netip.AddrPortFrom(local, 0))
		if err != nil {
			return pair{}, err
		}
		odd, err := bind(netip.AddrPortFrom(local, even.port^1))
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
