//go:build unix

package folder

import "golang.org/x/sys/unix"

// Writable reports whether files can be made in dir.
func Writable(dir string) bool { return unix.Access(dir, unix.W_OK|unix.X_OK) == nil }
