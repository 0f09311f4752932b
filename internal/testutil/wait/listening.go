package wait

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"time"
)

// IsListening sends a SIP keep-alive, which a closed port refuses at once. Binding the
// port to find out could take it from the program that is about to.
func IsListening(addr netip.AddrPort) bool {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return false
	}
	defer conn.Close()
	keepAlive := []byte("\r\n\r\n")
	if _, err := conn.Write(keepAlive); err != nil {
		return false
	}
	_ = conn.SetReadDeadline(time.Now().Add(100 * time.Millisecond))
	if _, err = conn.Read(make([]byte, 16)); errors.Is(err, os.ErrDeadlineExceeded) {
		_, err = conn.Write(keepAlive) // after a stall, Read gives up without looking for the refusal
	}
	return err == nil
}
