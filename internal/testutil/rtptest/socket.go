// Package rtptest is the far end of an RTP stream in a test. A Socket is read when the test
// chooses, and a Receiver keeps all that arrives. It shares no code with the server's own RTP.
package rtptest

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// Loopback is the address that every host has.
var Loopback = netip.MustParseAddr("127.0.0.1")

const maxDatagramSize = 2048

// Socket is a UDP socket that is closed when the test ends.
type Socket struct {
	Conn *net.UDPConn
	Addr netip.AddrPort
	// Server is the host that Send is for: the socket's own, unless ListenIn says otherwise.
	Server netip.Addr

	tb testing.TB
}

// Listen opens a socket on a free port of ip. It skips the test if the host may well lack
// that address, and does.
func Listen(tb testing.TB, ip netip.Addr) *Socket {
	tb.Helper()
	s, err := listenAt(tb, netip.AddrPortFrom(ip, 0))
	if err != nil && ip != Loopback {
		tb.Skipf("this host has no %v: %v", ip, err)
	} else if err != nil {
		tb.Fatal(err)
	}
	return s
}

// ListenAt opens a socket on a given port.
func ListenAt(tb testing.TB, addr netip.AddrPort) *Socket {
	tb.Helper()
	s, err := listenAt(tb, addr)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// ListenIn opens a socket in a namespace, for a server that is elsewhere.
func ListenIn(tb testing.TB, in *netns.Namespace, ip, server netip.Addr) *Socket {
	tb.Helper()
	s, err := netns.Open(in, func() (*Socket, error) { return listenAt(tb, netip.AddrPortFrom(ip, 0)) })
	if err != nil {
		tb.Fatal(err)
	}
	s.Server = server
	return s
}

func listenAt(tb testing.TB, addr netip.AddrPort) (*Socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	tb.Cleanup(func() { _ = conn.Close() })
	port := conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	return &Socket{Conn: conn, Addr: netip.AddrPortFrom(addr.Addr(), port), Server: addr.Addr(), tb: tb}, nil
}

// Send writes a datagram to a port of the server.
func (s *Socket) Send(port uint16, data []byte) {
	s.tb.Helper()
	s.SendTo(netip.AddrPortFrom(s.Server, port), data)
}

// SendTo writes a datagram.
func (s *Socket) SendTo(to netip.AddrPort, data []byte) {
	s.tb.Helper()
	if _, err := s.Conn.WriteToUDPAddrPort(data, to); err != nil {
		s.tb.Fatal(err)
	}
}

// Read waits for the next datagram. If ports are given, it passes over those from any other,
// which a former holder of the socket's port may still be sent.
func (s *Socket) Read(ports ...uint16) (data []byte, from netip.AddrPort) {
	s.tb.Helper()
	err := s.Conn.SetReadDeadline(time.Now().Add(wait.Patience))
	for err == nil {
		if data, from, err = s.next(); err == nil && (ports == nil || slices.Contains(ports, from.Port())) {
			return data, from
		}
	}
	s.tb.Fatalf("nothing came to %v from ports %d: %v", s.Addr, ports, err)
	return nil, from
}

func (s *Socket) next() ([]byte, netip.AddrPort, error) {
	var buffer [maxDatagramSize]byte
	n, from, err := s.Conn.ReadFromUDPAddrPort(buffer[:])
	return bytes.Clone(buffer[:n]), from, err
}

// Queued returns what has come from a port by now. The socket marks the end by writing to
// itself: a short deadline could pass in a stall, with datagrams unread.
func (s *Socket) Queued(port uint16) (datagrams [][]byte) {
	s.tb.Helper()
	own := s.Addr.Port()
	s.SendTo(s.Addr, []byte{0})
	for data, from := s.Read(port, own); from.Port() != own; data, from = s.Read(port, own) {
		datagrams = append(datagrams, data)
	}
	return datagrams
}
