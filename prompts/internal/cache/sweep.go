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
	// keptFree is left on the disk for others, or a tenth of a small disk.
	keptFree = 256 << 20
	// smallBonus makes the smallest entries, which cost the most for their size to make again, seem younger.
	smallBonus = 30 * 24 * time.Hour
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

// IsHalfEmpty reports whether half of the limit would be left after so many bytes were written, and
// as much of the disk, or else a quarter of that. It must be writable.
func (d *Dir) IsHalfEmpty(after int64) bool {
	d.sweepIfDue(0)
	free, total := diskSpace(d.path)
	return d.used().held()+after <= d.limit/2 && free-after >= min(d.limit/2, total/4)
}

func (u usage) held() int64 { return u.counted + u.written }

func (d *Dir) used() usage {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.usage
}

func (d *Dir) count(size int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.usage.written += size
}

func (d *Dir) makeRoom(size int64) error {
	d.sweepIfDue(size)
	free, total := diskSpace(d.path)
	short, held := min(keptFree, total/10)+size-free, d.used().held()
	if short > 0 && short > held/2 { // a new entry matters more than the oldest, but is not worth all of them
		return errDiskFull
	}
	if short > 0 && d.sweeping.TryLock() {
		defer d.sweeping.Unlock()
		d.sweep(0, held-max(short, held/10))
	}
	return nil
}

// sweepIfDue waits for another's sweep only if nothing is known without it. A changed file waits for
// what it adds to be written, so time alone is no reason to sweep for so little.
func (d *Dir) sweepIfDue(adding int64) {
	isDue := func() bool {
		u := d.used()
		return u.at.IsZero() || u.written > d.limit/recountShare || u.held()+adding > d.limit ||
			adding > blockSize && time.Since(u.at) > recountTime
	}
	if d.used().at.IsZero() && adding != blockSize {
		d.sweeping.Lock()
	} else if !isDue() || !d.sweeping.TryLock() {
		return
	}
	defer d.sweeping.Unlock()
	if isDue() {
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
	before := d.used().written
	// What cannot be read or removed is passed over: another server may be sweeping too.
	_ = filepath.WalkDir(d.path, func(path string, entry fs.DirEntry, err error) error {
		if pace.Yield(); err != nil || entry.IsDir() {
			return nil
		}
		switch info, err := entry.Info(); {
		case err != nil:
		case filepath.Base(filepath.Dir(path)) != drafts:
			f := file{path, Footprint(info.Size()), info.ModTime().UnixNano()}
			if f.size == blockSize {
				f.used += int64(smallBonus)
			}
			files, total = append(files, f), total+f.size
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
	d.mu.Lock()
	defer d.mu.Unlock()
	d.usage = usage{counted: total, written: d.usage.written - before, at: time.Now()}
}
