// Package testbed is the network between a server and its callers: the host's loopback, or the wire.
//
// The wire is two network namespaces, joined by a veth pair:
//
//	server 10.0.0.1 -- 10.0.0.2 callers, and behind that address one for each call
package testbed

import (
	"net"
	"net/netip"

	"github.com/ims-mrf/mrf/internal/netns"
)

// Link is the name of the veth at both ends of the wire.
const Link = "wire0"

// Host is one end of a Bed. On loopback its namespace is nil, which stands for ours.
type Host struct {
	*netns.Namespace
	Addr netip.Addr
}

// Listen binds a free UDP port.
func (h Host) Listen() (*net.UDPConn, error) {
	return netns.Open(h.Namespace, func() (*net.UDPConn, error) { return net.ListenUDP("udp4", &net.UDPAddr{IP: h.Addr.AsSlice()}) })
}

// FreeAddr has a UDP port that was free just now.
func (h Host) FreeAddr() (netip.AddrPort, error) {
	conn, err := h.Listen()
	if err != nil {
		return netip.AddrPort{}, err
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort(), nil
}

// Bed is a server's host and its callers'.
type Bed struct {
	Server, Callers Host
	// Measured and Discarded are further addresses of the callers, for the RTP of held and of short calls.
	Measured, Discarded netip.Prefix
}

// Loopback needs no Close.
func Loopback() *Bed {
	host := Host{Addr: netip.AddrFrom4([4]byte{127, 0, 0, 1})}
	return &Bed{Server: host, Callers: host, Measured: netip.MustParsePrefix("127.64.0.0/10"), Discarded: netip.MustParsePrefix("127.128.0.0/10")}
}

// Open makes a wire, or returns Loopback.
func Open(wire bool) (*Bed, error) {
	if wire {
		return Wire()
	}
	return Loopback(), nil
}

// IsWire is false for Loopback.
func (b *Bed) IsWire() bool { return b.Callers.Namespace != nil }

// Close removes a wire, once its sockets and programs have gone.
func (b *Bed) Close() {
	for _, host := range []Host{b.Server, b.Callers} {
		if host.Namespace != nil {
			host.Close()
		}
	}
}
