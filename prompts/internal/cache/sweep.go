package cache

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
)

const (
	// blockSize is the unit in which most file systems give out space.
	blockSize = 4096
	// keptFree is left on the disk for others.
	keptFree = 256 << 20
	// abandonedAfter is the age of a draft whose writer has died.
	abandonedAfter = time.Minute
	// The folder is counted again whenever this share of the limit has been written, to see what
	// other servers wrote, and after recountTime, to see what was deleted.
	recountShare = 16
	recountTime  = 10 * time.Minute
)

// usage is what the folder held when it was last counted, and what we have written since.
type usage struct {
	counted, written int64
	at               time.Time
}

// Footprint returns what an entry of that size counts for.
func Footprint(size int64) int64 { return (size + blockSize - 1) / blockSize * blockSize }

// Capacity is how much stays in the cache when it is swept.
func (d *Dir) Capacity() int64 { return d.limit / 10 * 9 }

// IsHalfEmpty reports whether half of the limit would be left, in the cache and on its disk, after
// so many bytes were written. It must be writable.
func (d *Dir) IsHalfEmpty(after int64) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sweepIfDue(0)
	return min(d.limit-d.usage.counted-d.usage.written, freeSpace(d.path)-keptFree)-after >= d.limit/2
}

func (d *Dir) reserve(size int64) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sweepIfDue(size)
	if short := keptFree + size - freeSpace(d.path); short > 0 {
		// The entries that were used last matter more than the oldest, but are not worth all of them.
		held := d.usage.counted + d.usage.written
		if short > held/2 {
			return errDiskFull
		}
		d.sweep(0, held-max(short, held/10))
	}
	d.usage.written += size
	return nil
}

func (d *Dir) sweepIfDue(adding int64) {
	u := d.usage
	if u.at.IsZero() || time.Since(u.at) > recountTime || u.written > d.limit/recountShare || u.counted+u.written+adding > d.limit {
		d.sweep(d.limit-adding, d.Capacity()-adding)
	}
}

// sweep counts the folder. If that holds more than ceiling, it removes the entries that were used
// longest ago, down to goal.
func (d *Dir) sweep(ceiling, goal int64) {
	type file struct {
		path       string
		size, used int64
	}
	var (
		files []file
		total int64
		pace  chore.Pace
	)
	// What cannot be read or removed is passed over: another server may be sweeping too.
	_ = filepath.WalkDir(d.path, func(path string, entry fs.DirEntry, err error) error {
		if pace.Yield(); err != nil || entry.IsDir() {
			return nil
		}
		switch info, err := entry.Info(); {
		case err != nil:
		case filepath.Base(filepath.Dir(path)) != drafts:
			files, total = append(files, file{path, Footprint(info.Size()), info.ModTime().UnixNano()}), total+Footprint(info.Size())
		case time.Since(info.ModTime()) > abandonedAfter:
			_ = os.Remove(path)
		}
		return nil
	})
	if total > ceiling {
		slices.SortFunc(files, func(a, b file) int {
			pace.Yield()
			return cmp.Compare(a.used, b.used)
		})
		for ; total > goal && len(files) > 0; files = files[1:] {
			pace.Yield()
			_ = os.Remove(files[0].path)
			total -= files[0].size
		}
	}
	d.usage = usage{counted: total, at: time.Now()}
}
