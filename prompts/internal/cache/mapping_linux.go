package cache

import (
	"errors"
	"io"
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// mapping keeps a file readable without a descriptor, of which calls need all that there are.
// Nothing else touches its memory, and none of that stays resident between reads.
type mapping []byte

// mapFile takes the file over, and keeps it open if it cannot be mapped.
func mapFile(file *os.File, size int64) content {
	bytes, err := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return file
	}
	if errors.Is(unix.Madvise(bytes[:1], unix.MADV_POPULATE_READ), unix.EINVAL) { // before Linux 5.14
		_ = unix.Munmap(bytes)
		return file
	}
	file.Close()
	return mapping(bytes)
}

func (m mapping) ReadAt(p []byte, offset int64) (n int, err error) {
	end := offset + int64(len(p))
	if end > int64(len(m)) {
		return 0, io.ErrUnexpectedEOF
	}
	defer unix.Madvise(m, unix.MADV_DONTNEED) //nolint:errcheck // the pages would only stay mapped
	// A goroutine that waits in a page fault keeps its processor from the pacers. In a system call it does not.
	if err := unix.Madvise(m[offset-offset%int64(os.Getpagesize()):end], unix.MADV_POPULATE_READ); err != nil {
		return 0, os.NewSyscallError("madvise", err)
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil { // the file was cut short just now
			n, err = 0, io.ErrUnexpectedEOF
		}
	}()
	return copy(p, m[offset:end]), nil
}

func (m mapping) Close() error { return unix.Munmap(m) }
