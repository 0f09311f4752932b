package subscriberapi

import (
	"fmt"
	"io"
	"os"

	"github.com/ims-mrf/mrf/internal/chore"
)

// pieceSize is how much of a file is worked on between two chances to give way.
const pieceSize = 16 << 10

// A spool is a temporary file between a client and the store, so that a slow client holds no transaction.
// Whatever reads or writes it gives way to the pacers.
type spool struct {
	file *os.File
	pace chore.Pace
}

// newSpool prefers state.dir, since the system's temporary folder may be in memory.
func newSpool(stateDir string) (*spool, error) {
	const pattern = ".subscribers-*.csv"
	file, err := os.CreateTemp(stateDir, pattern)
	if err != nil && stateDir != "" {
		file, err = os.CreateTemp("", pattern)
	}
	if err != nil {
		return nil, fmt.Errorf("a temporary file cannot be made: %w", err)
	}
	_ = os.Remove(file.Name()) // so that a crash leaves nothing. Windows refuses, until Close
	return &spool{file: file}, nil
}

func (s *spool) Read(p []byte) (int, error) {
	s.pace.Yield()
	return s.file.Read(p[:min(len(p), pieceSize)])
}

func (s *spool) Write(p []byte) (int, error) {
	s.pace.Yield()
	return s.file.Write(p)
}

func (s *spool) Seek(offset int64, whence int) (int64, error) { return s.file.Seek(offset, whence) }

// rewind returns how much has been written.
func (s *spool) rewind() (size int64, err error) {
	if size, err = s.Seek(0, io.SeekCurrent); err == nil {
		_, err = s.Seek(0, io.SeekStart)
	}
	return size, err
}

func (s *spool) Close() {
	s.file.Close()
	_ = os.Remove(s.file.Name())
}
