//go:build !linux

package folder

import "io/fs"

func sameChangeTime(_, _ fs.FileInfo) bool { return true }

func (f File) inode() string { return f.location }
