package rig

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testenv"
)

// IPv4 is the loopback address.
var IPv4 = netip.MustParseAddr("127.0.0.1")

// IPv6 returns the loopback address, or ends the test if the host has none.
func IPv6(tb testing.TB) netip.Addr {
	tb.Helper()
	if !isFree(netip.AddrPortFrom(netip.IPv6Loopback(), 0)) {
		testenv.Missing(tb, "IPv6")
	}
	return netip.IPv6Loopback()
}

// Ports come from below the range that kernels hand out and below the server's
// default one, so that nothing takes them before the program binds them.
const (
	firstPort = 10000
	portCount = 10000
)

var (
	portOffset = rand.Uint32N(portCount/2) * 2
	portsGiven atomic.Uint32
)

// FreePorts returns the first, which is even, of n ports in a row that are free
// for UDP and TCP.
func FreePorts(tb testing.TB, addr netip.Addr, n uint16) uint16 {
	tb.Helper()
	size := uint32(n + n%2)
	for range 100 {
		first := firstPort + uint16((portOffset+portsGiven.Add(size)-size)%portCount)
		port := first
		for port < first+n && isFree(netip.AddrPortFrom(addr, port)) {
			port++
		}
		if port == first+n {
			return first
		}
	}
	tb.Fatalf("found no %d free ports on %v", n, addr)
	return 0
}

// isFree binds the address for a moment. A child that forks meanwhile would hold
// the socket until it execs, so forking waits.
func isFree(addr netip.AddrPort) bool {
	forking.Lock()
	defer forking.Unlock()
	udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return false
	}
	_ = udp.Close()
	tcp, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	return err == nil && tcp.Close() == nil
}

// isListening sends a SIP keep-alive, which a closed port refuses at once. Binding the
// port to find out could take it from the program that is about to.
func isListening(addr netip.AddrPort) bool {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return false
	}
	defer conn.Close()
	if _, err := conn.Write([]byte("\r\n\r\n")); err != nil {
		return false
	}
	_ = conn.SetReadDeadline(time.Now().Add(100 * time.Millisecond))
	_, err = conn.Read(make([]byte, 16))
	return err == nil || errors.Is(err, os.ErrDeadlineExceeded)
}
