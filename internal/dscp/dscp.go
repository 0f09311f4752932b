// Package dscp marks the packets of a socket with a differentiated services code point (RFC 2474).
package dscp

import (
	"errors"
	"strings"
	"syscall"
)

// Max is the highest code point.
const Max = 63

// Control marks a socket of package net before its first packet.
func Control(class uint8) func(network, address string, socket syscall.RawConn) error {
	return func(network, _ string, socket syscall.RawConn) error {
		var markErr error
		err := socket.Control(func(fd uintptr) { markErr = Mark(fd, strings.HasSuffix(network, "6"), class) })
		return errors.Join(err, markErr)
	}
}
