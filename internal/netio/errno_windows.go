package netio

import (
	"errors"

	"golang.org/x/sys/windows"
)

// IsPortTaken includes WSAEACCES, which a reserved or exclusively held port gives.
func IsPortTaken(err error) bool {
	return errors.Is(err, windows.WSAEADDRINUSE) || errors.Is(err, windows.WSAEACCES)
}

func isOutOfDescriptors(err error) bool { return errors.Is(err, windows.WSAEMFILE) }
