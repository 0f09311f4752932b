package rig

import (
	"context"
	"net"
	"net/netip"

	"github.com/ims-mrf/mrf/internal/netns"
)

// Namespace is a network of a test's own. A nil one stands for the host's, on loopback.
type Namespace struct {
	// Addr is its address on the link.
	Addr netip.Addr

	network *netns.Namespace
}

func (n *Namespace) address() netip.Addr {
	if n == nil {
		return IPv4
	}
	return n.Addr
}

// Network is for a test that looks at the links, or starts a program of its own there.
func (n *Namespace) Network() *netns.Namespace { return n.network }

// inside returns the result of a function whose sockets and programs belong to the namespace.
// That does not hold for the goroutines that it starts.
func inside[T any](n *Namespace, run func() T) T {
	if n == nil {
		return run()
	}
	result, err := netns.Open(n.network, func() (T, error) { return run(), nil })
	if err != nil {
		panic(err) // what follows must not happen on the host's network
	}
	return result
}

// dial takes an address, and no name.
func (n *Namespace) dial(ctx context.Context, network, address string) (conn net.Conn, err error) {
	err = inside(n, func() error {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}
