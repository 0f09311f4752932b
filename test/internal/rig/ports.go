package rig

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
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

// Ports come from above those that Linux hands out and those that other packages' tests
// use, so that nothing takes them before the program binds them.
const (
	firstPort = 61000
	portCount = 4500
)

// leases keeps a test's ports its own even while they are not bound, as a server's RTP ports mostly are not.
var leases = struct {
	sync.Mutex
	held [portCount]bool
	next int // moves on, so that a port rests after its test
}{next: 2 * rand.IntN(portCount/2)}

// FreePorts returns the first, which is even, of n ports in a row that are free
// for UDP and TCP. They are the test's until it ends.
func FreePorts(tb testing.TB, addr netip.Addr, n uint16) uint16 {
	tb.Helper()
	leases.Lock()
	defer leases.Unlock()
	size, found := int(n+n%2), 0
	for range portCount + size {
		i := leases.next
		leases.next = (i + 1) % portCount
		if i == 0 {
			found = 0
		}
		if found == 0 && i%2 == 1 || leases.held[i] || !isFree(netip.AddrPortFrom(addr, uint16(firstPort+i))) {
			found = 0
		} else if found++; found == size {
			lease(tb, leases.held[i+1-size:i+1])
			return uint16(firstPort + i + 1 - size)
		}
	}
	tb.Fatalf("found no %d free ports on %v", n, addr)
	return 0
}

func lease(tb testing.TB, held []bool) {
	for i := range held {
		held[i] = true
	}
	tb.Cleanup(func() {
		leases.Lock()
		defer leases.Unlock()
		clear(held)
	})
}

// isFree binds the address for a moment. A child that forks meanwhile would hold
// the socket until it execs, so forking waits.
func isFree(addr netip.AddrPort) bool {
	if runtime.GOOS == "linux" { // on macOS, package net takes this lock too
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
	}
	udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return false
	}
	_ = udp.Close()
	tcp, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	return err == nil && tcp.Close() == nil
}
