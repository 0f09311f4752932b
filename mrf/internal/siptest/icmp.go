package siptest

import (
	"net/netip"

	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// quoteSize is how much of a datagram Linux returns in an ICMP error over IPv4.
const quoteSize = 520

// ClosePort has each datagram to an address draw ICMP port unreachable, and not arrive.
// Otherwise an address at which nobody listens is silent.
func (n *Network) ClosePort(addr netip.AddrPort) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.refusing[addr] = true
}

// OpenPort undoes ClosePort.
func (n *Network) OpenPort(addr netip.AddrPort) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.refusing, addr)
}

// SendICMP tells sender that a datagram which began with quote found the port at to closed.
func (n *Network) SendICMP(sender, to netip.AddrPort, quote []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.enqueue(portUnreachable(to, quote), sender)
}

func portUnreachable(to netip.AddrPort, quote []byte) packet {
	return packet{err: &transport.ICMPError{Kind: transport.PortUnreachable, To: to, Quote: quote}}
}
