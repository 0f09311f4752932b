package scratch

import (
	"os"

	"golang.org/x/sys/unix"
)

// New needs no folder that can be written to.
func New() (File, error) {
	if unix.Access("/dev/fd/.", unix.F_OK) != nil {
		return newNamed()
	}
	fd, err := unix.MemfdCreate("mrf", unix.MFD_CLOEXEC)
	if err != nil {
		return newNamed()
	}
	return File{os.NewFile(uintptr(fd), InheritedName)}, nil
}
