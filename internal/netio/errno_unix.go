//go:build !windows

package netio

import (
	"errors"
	"syscall"
)

// IsPortTaken reports whether a bind failed because another socket has the port.
func IsPortTaken(err error) bool { return errors.Is(err, syscall.EADDRINUSE) }

func isOutOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}
