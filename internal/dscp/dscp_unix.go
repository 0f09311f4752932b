//go:build unix

package dscp

import (
	"os"
	"syscall"
)

// Mark sets the class of what a socket sends. Zero leaves the socket alone.
func Mark(fd uintptr, ipv6 bool, class uint8) error {
	if class == 0 {
		return nil
	}
	level, option := syscall.IPPROTO_IP, syscall.IP_TOS
	if ipv6 {
		level, option = syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS
	}
	const ecnBits = 2
	return os.NewSyscallError("setsockopt for DSCP", syscall.SetsockoptInt(int(fd), level, option, int(class)<<ecnBits))
}
