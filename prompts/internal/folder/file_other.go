//go:build !linux

package folder

import (
	"io/fs"
	"os"
)

func sameChangeTime(_, _ fs.FileInfo) bool { return true }

func openForWriting(*os.File) bool { return false }
