//go:build linux || darwin

package cache

import (
	"math"

	"golang.org/x/sys/unix"
)

// diskSpace takes a disk that it cannot ask to be large.
func diskSpace(path string) (free, total int64) {
	var disk unix.Statfs_t
	if unix.Statfs(path, &disk) != nil || disk.Blocks == 0 {
		return math.MaxInt64, math.MaxInt64
	}
	return int64(disk.Bavail) * int64(disk.Bsize), int64(disk.Blocks) * int64(disk.Bsize) //nolint:unconvert // the types differ by system
}
