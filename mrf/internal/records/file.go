package records

import (
	"errors"
	"log/slog"
	"os"
	"sync/atomic"
	"time"
)

// lookInterval is how often the path is compared with the open file.
const lookInterval = 500 * time.Millisecond

// file is where the lines go. One goroutine writes, and any other may replace the target under it.
// There is no lock, which a hung file system could hold.
type file struct {
	log     *slog.Logger
	current atomic.Pointer[target] // nil when records are off
	written atomic.Uint64

	// These belong to the writing goroutine.
	sound *os.File // known to end with a whole line
	torn  bool     // the last bytes that were taken were not the end of a line
}

func (f *file) open(path string) error {
	if path == "" {
		f.close()
		return nil
	}
	next, err := openTarget(path)
	if err != nil {
		return err
	}
	if old := f.current.Swap(next); old != nil {
		old.close()
	}
	go f.watch(next)
	return nil
}

func (f *file) close() {
	if old := f.current.Swap(nil); old != nil {
		old.close()
	}
}

// watch ends when the target is closed. It acts at the second look, so that logrotate has the time
// to make the next file itself.
func (f *file) watch(t *target) {
	ticker := time.NewTicker(lookInterval)
	defer ticker.Stop()
	for misses := 0; ; {
		select {
		case <-t.closed:
			return
		case <-ticker.C:
		}
		if !t.isDisplaced() {
			misses = 0
		} else if misses++; misses >= 2 {
			if err := f.renew(t); err != nil && misses == 2 && !t.isLost() {
				f.log.Error("records.file was moved away, and cannot be made anew; records go on in the moved file", "reason", err)
			}
		}
	}
}

// renew opens the path of a displaced target again. Failing that it gives up a deleted file, to free its space.
func (f *file) renew(old *target) error {
	wasDeleted := old.file != nil && old.isLost()
	next, err := openTarget(old.path)
	switch {
	case err != nil && wasDeleted:
		if f.succeed(old, vacantTarget(old.path)) {
			f.log.Error("records.file was deleted with the records in it, and cannot be made anew; records are dropped until it can", "reason", err)
		}
	case err != nil, !f.succeed(old, next):
	case wasDeleted:
		f.log.Warn("records.file was deleted with the records in it, and has been made anew", "file", old.path)
	default:
		f.log.Info("records.file has been opened anew", "file", old.path)
	}
	return err
}

// succeed reports false if old has been replaced meanwhile.
func (f *file) succeed(old, next *target) bool {
	if !f.current.CompareAndSwap(old, next) {
		next.close()
		return false
	}
	old.close()
	go f.watch(next)
	return true
}

// Write appends one line, to the next file if this one is replaced meanwhile.
func (f *file) Write(line []byte) (int, error) {
	for {
		to := f.current.Load()
		if to == nil {
			return 0, errors.New("records.file is no longer set")
		}
		if to.isLost() {
			if err := f.renew(to); err != nil {
				return 0, err
			}
			continue
		}
		switch err := f.append(to.file, line); {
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
