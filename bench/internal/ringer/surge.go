package ringer

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"regexp"
	"sync"
	"sync/atomic"
)

// Surge places announcement calls faster than a server can take them. It keeps nothing for a call: it
// sends each INVITE once, acknowledges every final response, and leaves it to the server to hang up.
type Surge struct {
	conn    *net.UDPConn
	server  netip.AddrPort
	script  script
	reading sync.WaitGroup
	// invite is the text of call 0, and ids are the places in it where a call's own ID goes.
	invite []byte
	ids    []int

	offered, answered, refused atomic.Int64
}

// SurgeCounts says what became of the INVITEs. Those that are neither answered nor refused were shed.
// A response counts again if the server repeats it, having lost our ACK.
type SurgeCounts struct{ Offered, Answered, Refused int64 }

var zeroID = regexp.MustCompile(fmt.Sprintf("0{%d}", idDigits))

// OpenSurge takes over a socket. The audio of all calls goes to one address.
func OpenSurge(conn *net.UDPConn, server netip.AddrPort, uri string, media netip.AddrPort) *Surge {
	_ = conn.SetReadBuffer(4 << 20) // a smaller buffer still works
	s := &Surge{conn: conn, server: server, script: newScript(conn.LocalAddr().String(), uri)}
	s.invite = s.script.invite(0, media)
	for _, found := range zeroID.FindAllIndex(s.invite, -1) {
		s.ids = append(s.ids, found[0])
	}
	s.reading.Go(s.read)
	return s
}

// Offer sends one INVITE. It is not safe for concurrent use.
func (s *Surge) Offer() {
	id := rand.Uint64()
	for _, at := range s.ids {
		for digit := range idDigits {
			s.invite[at+digit] = "0123456789abcdef"[id>>(4*digit)&0xF]
		}
	}
	s.offered.Add(1)
	s.send(s.invite)
}

func (s *Surge) Counts() SurgeCounts {
	return SurgeCounts{s.offered.Load(), s.answered.Load(), s.refused.Load()}
}

// Close abandons the calls, and releases the socket.
func (s *Surge) Close() {
	s.conn.Close()
	s.reading.Wait()
}

// send takes a failure for a loss like any other.
func (s *Surge) send(text []byte) { _, _ = s.conn.WriteToUDPAddrPort(text, s.server) }

func (s *Surge) read() {
	datagram := make([]byte, 4096)
	for {
		size, err := s.conn.Read(datagram)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		s.receive(datagram[:size])
	}
}

func (s *Surge) receive(datagram []byte) {
	switch res, isResponse := parseResponse(datagram); {
	case bytes.HasPrefix(datagram, []byte("BYE ")):
		// Its own headers are those that the response needs (RFC 3261 section 8.2.6.2).
		_, headers, _ := bytes.Cut(datagram, []byte("\r\n"))
		s.send(append([]byte("SIP/2.0 200 OK\r\n"), headers...))
	case !isResponse || res.status < 200:
	case res.isFailureOfInvite():
		s.refused.Add(1)
		s.send(s.script.ack(res.id, res.to))
	default:
		s.answered.Add(1)
		s.send(s.script.confirm(&res))
	}
}
