package folder

import (
	"fmt"
	"io/fs"
	"syscall"
)

// sameChangeTime sees through a copy that keeps the size and modification time.
func sameChangeTime(a, b fs.FileInfo) bool {
	x, okX := a.Sys().(*syscall.Stat_t)
	y, okY := b.Sys().(*syscall.Stat_t)
	return !okX || !okY || x.Ctim == y.Ctim
}

// inode leaves out the device, whose number may change when it is mounted again.
func (f File) inode() string {
	if stat, ok := f.info.Sys().(*syscall.Stat_t); ok {
		return fmt.Sprint(stat.Ino, stat.Ctim.Nano())
	}
	return f.location
}
