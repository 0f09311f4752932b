package store

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// leastRoom is what SQLite needs to open a file, for the index of its log.
const leastRoom = 32 << 10

// checkWritable tries a folder, or the one in which it would be made, and leaves nothing there.
func checkWritable(dir string) error {
	if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) && filepath.Dir(dir) != dir {
		return checkWritable(filepath.Dir(dir))
	}
	file, err := os.CreateTemp(dir, ".mrf-")
	if err == nil {
		_, err = file.Write(make([]byte, leastRoom))
		err = cmp.Or(err, file.Close(), os.Remove(file.Name()))
	}
	if err != nil {
		return &fs.PathError{Op: "cannot write in", Path: dir, Err: errors.Unwrap(err)}
	}
	return nil
}

// syncFolder puts new names on the disk, where the system can.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
}
