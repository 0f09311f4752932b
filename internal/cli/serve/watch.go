package serve

import (
	"os"
	"time"
)

// The file is polled: one stat sees a rename, a swapped symlink at any depth and a write on a
// network file system alike, where events need a watch on each folder and still miss some.
const (
	pollInterval = 200 * time.Millisecond
	// quietPolls must all find a changed file the same before it is read.
	quietPolls = 4
)

// A fileVersion tells one content of a path from the next. It is zero if there is no file.
type fileVersion struct{ info os.FileInfo }

func versionOf(path string) fileVersion {
	info, err := os.Stat(path)
	if err != nil {
		return fileVersion{}
	}
	os.SameFile(info, info) // Windows reads a file's identity only when it is first compared
	return fileVersion{info}
}

func (v fileVersion) equal(other fileVersion) bool {
	a, b := v.info, other.info
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}

func (v fileVersion) isRegular() bool { return v.info != nil && v.info.Mode().IsRegular() }

// A watch knows which version of a file was read, and whether a newer one has come to rest.
type watch struct {
	path       string
	read, seen fileVersion
	quiet      int // polls that have found seen again
}

// poll reports whether there is a new version to read.
func (w *watch) poll() bool {
	if now := versionOf(w.path); !now.equal(w.seen) {
		w.seen, w.quiet = now, 0
		return false
	}
	w.quiet = min(w.quiet+1, quietPolls)
	return w.quiet == quietPolls && !w.seen.equal(w.read)
}
