package store

import (
	"sync"

	"github.com/ncruces/go-sqlite3/util/vfsutil"
	"github.com/ncruces/go-sqlite3/vfs"

	"github.com/ims-mrf/mrf/internal/chore"
)

// yieldingVFS names a file layer that makes SQLite's long steps a chore. A count, a large commit and
// a checkpoint call out to nothing else.
var yieldingVFS = sync.OnceValue(func() string {
	const name = "mrf-yielding"
	vfs.Register(name, yieldingFiles{vfs.Find("os")})
	return name
})

type yieldingFiles struct{ vfs.VFS }

func (y yieldingFiles) OpenFilename(name *vfs.Filename, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	file, flags, err := vfsutil.WrapOpenFilename(y.VFS, name, flags)
	if err != nil {
		return nil, flags, err
	}
	return &yieldingFile{File: file}, flags, nil
}

// pagesPerYield spares a small change from giving way at all.
const pagesPerYield = 32

// yieldingFile belongs to one connection, and so to one goroutine at a time.
type yieldingFile struct {
	vfs.File
	pages int
	pace  chore.Pace
}

func (f *yieldingFile) ReadAt(p []byte, offset int64) (int, error) {
	f.yield()
	return f.File.ReadAt(p, offset)
}

func (f *yieldingFile) WriteAt(p []byte, offset int64) (int, error) {
	f.yield()
	return f.File.WriteAt(p, offset)
}

func (f *yieldingFile) yield() {
	if f.pages++; f.pages%pagesPerYield == 0 {
		f.pace.Yield()
	}
}

// SharedMemory is what WAL mode needs beyond a plain file.
func (f *yieldingFile) SharedMemory() vfs.SharedMemory { return vfsutil.WrapSharedMemory(f.File) }
