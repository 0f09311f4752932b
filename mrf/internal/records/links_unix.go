//go:build unix

package records

import (
	"os"
	"syscall"
)

// isDeleted reports whether an open file has no name left.
func isDeleted(f *os.File) bool {
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Nlink == 0
}
