package folder

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/ims-mrf/mrf/internal/lease"
)

var (
	// ErrChanged means that the file is no longer the version that was listed.
	ErrChanged = errors.New("it changed while it was read")
	// ErrBeingWritten means that a program has not finished writing the file.
	ErrBeingWritten = errors.New("it is still being written")
)

// File is one version of a file.
type File struct {
	Path     string // under the folder
	location string // absolute, with no links
	info     fs.FileInfo
	// finished marks a file that this process wrote and closed. It can still look open
	// for writing, as a child that was forked meanwhile has the descriptor until its exec.
	finished bool
}

func (f File) Size() int64        { return f.info.Size() }
func (f File) ModTime() time.Time { return f.info.ModTime() }

// Same reports whether both are the same version of the same file.
func (f File) Same(other File) bool { return sameVersion(f.info, other.info) }

func sameVersion(a, b fs.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() &&
		a.ModTime().Equal(b.ModTime()) && sameChangeTime(a, b)
}

// Read hands the open file to read. What read made of it counts only if the
// file was the listed version from start to end.
func (f File) Read(read func(*os.File) error) error {
	if !f.current() {
		return ErrChanged
	}
	file, err := os.Open(f.location)
	if err == nil {
		defer file.Close()
		// A headerless file cannot itself show that its copy has stalled.
		if !f.finished && lease.HasWriter(file) {
			return ErrBeingWritten
		}
		err = read(file)
	}
	if !f.current() {
		return ErrChanged
	}
	return err
}

func (f File) current() bool {
	info, err := os.Lstat(f.location)
	return err == nil && sameVersion(f.info, info)
}
