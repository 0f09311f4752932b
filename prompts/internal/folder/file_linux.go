package folder

import (
	"io/fs"
	"syscall"
)

// sameChangeTime sees through a copy that keeps the size and modification time.
func sameChangeTime(a, b fs.FileInfo) bool {
	x, okX := a.Sys().(*syscall.Stat_t)
	y, okY := b.Sys().(*syscall.Stat_t)
	return !okX || !okY || x.Ctim == y.Ctim
}
