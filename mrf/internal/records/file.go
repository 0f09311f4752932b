package records

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
)

// openFlags are for reading too: that shows how the file ends, and a FIFO opens without waiting for a reader.
const openFlags = os.O_RDWR | os.O_APPEND

// file is where the lines go. One goroutine writes, and any other may replace the file under it.
type file struct {
	current atomic.Pointer[os.File] // nil when records are off
	written atomic.Uint64

	// These belong to the writing goroutine.
	sound *os.File // known to end with a whole line
	torn  bool     // the last bytes that were taken were not the end of a line
}

func (f *file) open(path string) error {
	if path == "" {
		f.replace(nil)
		return nil
	}
	opened, err := os.OpenFile(path, openFlags|os.O_CREATE, 0o640) //nolint:gosec // a collector reads it as the group
	if err != nil {
		return fmt.Errorf("records.file: %w", err)
	}
	f.replace(opened)
	return nil
}

// replace also frees a write that is stuck in a FIFO.
func (f *file) replace(next *os.File) {
	if old := f.current.Swap(next); old != nil {
		_ = old.Close() // each write has had its own verdict
	}
}

// Write appends one line, to the next file if this one is replaced meanwhile.
func (f *file) Write(line []byte) (int, error) {
	for {
		to := f.current.Load()
		if to == nil {
			return 0, errors.New("records.file is no longer set")
		}
		switch err := f.append(to, line); {
		case err == nil:
			f.written.Add(1)
			return len(line), nil
		case !errors.Is(err, os.ErrClosed):
			return 0, err
		}
	}
}

// append first ends any line that a full disk or a crash left torn.
func (f *file) append(to *os.File, line []byte) error {
	if to != f.sound && f.endsTorn(to) {
		line = append([]byte{'\n'}, line...)
	}
	n, err := to.Write(line)
	if n > 0 {
		f.torn = line[n-1] != '\n'
	}
	if f.sound = to; err != nil {
		f.sound = nil
	}
	return err
}

func (f *file) endsTorn(to *os.File) bool {
	info, err := to.Stat()
	switch {
	case err != nil || !info.Mode().IsRegular():
		return f.torn
	case info.Size() == 0:
		return false
	}
	var last [1]byte
	_, err = to.ReadAt(last[:], info.Size()-1)
	return err != nil || last[0] != '\n'
}
