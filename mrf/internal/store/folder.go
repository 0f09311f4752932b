package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// checkWritable tries a folder, or the one in which it would be made, and leaves nothing there.
func checkWritable(dir string) error {
	if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) && filepath.Dir(dir) != dir {
		return checkWritable(filepath.Dir(dir))
	}
	file, err := os.CreateTemp(dir, ".mrf-")
	if err != nil {
		return &fs.PathError{Op: "cannot write in", Path: dir, Err: errors.Unwrap(err)}
	}
	file.Close()
	return os.Remove(file.Name())
}

// syncFolder puts new names on the disk, where the system can.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
}
