package folder

import (
	"errors"
	"fmt"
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

// Identity differs between any two versions of any files, also after a restart.
func (f File) Identity() string {
	return fmt.Sprint(f.Size(), " ", f.ModTime().UnixNano(), " ", f.inode())
}

// Open fails unless the file is the listed version.
func (f File) Open() (*os.File, error) {
	if !f.IsCurrent() { // it might even be a pipe, which would block
		return nil, ErrChanged
	}
	file, err := os.Open(f.location)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, ErrChanged
	case err != nil:
		return nil, err
	case !f.IsCurrent():
		err = ErrChanged
	case !f.finished && lease.HasWriter(file): // a headerless file cannot itself show that its copy has stalled
		err = ErrBeingWritten
	default:
		return file, nil
	}
	file.Close()
	return nil, err
}

// IsIntact reports whether what has been read since Open is of the listed version. That holds on
// if the file is removed, or another is renamed over it.
func (f File) IsIntact(file *os.File) bool {
	info, err := file.Stat()
	if err != nil || info.Size() != f.Size() || !info.ModTime().Equal(f.ModTime()) {
		return false
	}
	if sameChangeTime(f.info, info) {
		return true
	}
	named, err := os.Lstat(f.location)
	return err != nil || !os.SameFile(named, info)
}

// Now returns the file that is at the same place now, and whether nothing but its mode or links can have changed.
func (f File) Now() (now File, isSameContent bool, err error) {
	info, err := os.Lstat(f.location)
	if err != nil || !info.Mode().IsRegular() {
		return File{}, false, ErrChanged
	}
	isSameContent = os.SameFile(info, f.info) && info.Size() == f.Size() && info.ModTime().Equal(f.ModTime())
	return File{Path: f.Path, location: f.location, info: info}, isSameContent, nil
}

// IsCurrent reports whether its path still leads to this version.
func (f File) IsCurrent() bool {
	info, err := os.Lstat(f.location)
	return err == nil && sameVersion(f.info, info)
}
