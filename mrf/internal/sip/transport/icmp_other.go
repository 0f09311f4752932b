//go:build !linux

package transport

import "net"

// withICMPErrors changes nothing: only Linux tells an unconnected socket which datagram failed.
func withICMPErrors(conn *net.UDPConn) packetSocket { return portableSocket{conn} }
