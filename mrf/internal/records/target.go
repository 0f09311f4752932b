package records

import (
	"fmt"
	"os"
)

// openFlags are for reading too: that shows how the file ends, and a FIFO opens without waiting for a reader.
const openFlags = os.O_RDWR | os.O_APPEND

// A target is a path, and the file that it led to when it was opened.
type target struct {
	path     string
	file     *os.File // nil if it was deleted, and could not be made anew
	identity os.FileInfo
	closed   chan struct{}
}

func openTarget(path string) (*target, error) {
	file, err := os.OpenFile(path, openFlags|os.O_CREATE, 0o640) //nolint:gosec // a collector reads it as the group
	if err != nil {
		return nil, fmt.Errorf("records.file: %w", err)
	}
	identity, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("records.file: %w", err)
	}
	return &target{path: path, file: file, identity: identity, closed: make(chan struct{})}, nil
}

func vacantTarget(path string) *target { return &target{path: path, closed: make(chan struct{})} }

// isLost reports whether nobody could find what is written. Standard output may have no name, and yet a path.
func (t *target) isLost() bool { return t.file == nil || isDeleted(t.file) && t.isDisplaced() }

// isDisplaced reports whether the path no longer leads to the file. A FIFO is for its reader to make anew.
func (t *target) isDisplaced() bool {
	if t.file == nil {
		return true
	}
	now, err := os.Stat(t.path)
	if err != nil {
		return t.identity.Mode().IsRegular()
	}
	return !os.SameFile(now, t.identity)
}

// close also frees a write that is stuck in a FIFO.
func (t *target) close() {
	close(t.closed)
	if t.file != nil {
		_ = t.file.Close() // each write has had its own verdict
	}
}
