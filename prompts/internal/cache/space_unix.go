//go:build linux || darwin

package cache

import (
	"math"

	"golang.org/x/sys/unix"
)

// freeSpace takes a disk that it cannot ask to be large.
func freeSpace(path string) int64 {
	var disk unix.Statfs_t
	if unix.Statfs(path, &disk) != nil || disk.Blocks == 0 {
		return math.MaxInt64
	}
	return int64(min(disk.Bavail*uint64(disk.Bsize), math.MaxInt64))
}
