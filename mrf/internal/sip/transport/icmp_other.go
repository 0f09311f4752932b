//go:build !linux

package transport

import "net"

// newPacketSocket has no ICMP errors: only Linux tells an unconnected socket which datagram failed.
func newPacketSocket(conn *net.UDPConn) (packetSocket, error) { return portableSocket{conn}, nil }
