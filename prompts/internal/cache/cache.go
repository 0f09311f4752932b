// Package cache keeps what was made of audio files in a folder, by the hash of what it was made
// from. An entry never changes and appears in one step, so several servers may share the folder,
// and anything in it may be deleted at any time.
package cache

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// version names the subfolder, so that releases with different formats do not meet.
	version = "v1"
	// drafts is the subfolder of the entries that are being written.
	drafts = "tmp"
	// touchInterval is how stale an entry's time of last use may be.
	touchInterval = time.Hour

	// The umask decides whether a group shares the cache.
	folderMode, fileMode = 0o770, 0o660
)

// ErrDamaged is the error of an entry that is not as it was written. It has been removed.
var ErrDamaged = errors.New("the cache entry is damaged")

var errDiskFull = errors.New("the disk is nearly full")

// Key names an entry.
type Key [sha256.Size]byte

// Dir is a cache. A nil *Dir holds nothing and takes nothing.
type Dir struct {
	path     string
	limit    int64
	readOnly bool
	log      *slog.Logger

	failing atomic.Bool // the last write failed
	damaged atomic.Uint64

	sweeping sync.Mutex
	mu       sync.Mutex
	usage    usage
}

// Open leaves it to the first write to make the folder.
func Open(path string, limit int64, log *slog.Logger) *Dir {
	return &Dir{path: filepath.Join(path, version), limit: limit, log: log}
}

// OpenReadOnly returns a cache that leaves the folder as it is, or absent.
func OpenReadOnly(path string, log *slog.Logger) *Dir {
	return &Dir{path: filepath.Join(path, version), readOnly: true, log: log}
}

// String is the folder, for the log.
func (d *Dir) String() string {
	if d == nil {
		return "none"
	}
	return filepath.Dir(d.path)
}

// IsWritable reports whether it takes entries, as far as the last write showed.
func (d *Dir) IsWritable() bool { return d != nil && !d.readOnly && !d.failing.Load() }

// Damaged counts the entries that were found so.
func (d *Dir) Damaged() uint64 {
	if d == nil {
		return 0
	}
	return d.damaged.Load()
}

func (d *Dir) pathOf(key Key) string {
	name := hex.EncodeToString(key[:])
	return filepath.Join(d.path, name[:2], name)
}

// Touch marks an entry as used, and reports whether it is there.
func (d *Dir) Touch(key Key) bool {
	if d == nil {
		return false
	}
	_, err := os.Stat(d.pathOf(key))
	if err == nil {
		d.touch(key)
	}
	return err == nil
}

func (d *Dir) touch(key Key) {
	if !d.readOnly {
		_ = os.Chtimes(d.pathOf(key), time.Time{}, time.Now()) // another user's entry then only leaves sooner
	}
}

func (d *Dir) open(key Key) (*os.File, int64, error) {
	if d == nil {
		return nil, 0, fs.ErrNotExist
	}
	file, err := os.Open(d.pathOf(key))
	if err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, 0, err
	}
	if time.Since(info.ModTime()) > touchInterval {
		d.touch(key)
	}
	return file, info.Size(), nil
}

// discard removes a damaged entry, and returns ErrDamaged.
func (d *Dir) discard(key Key, cause error) error {
	d.damaged.Add(1)
	d.log.Warn("an entry of the audio cache is damaged, and is made again", "file", d.pathOf(key), "reason", cause)
	if !d.readOnly {
		_ = os.Remove(d.pathOf(key)) // or else the new entry replaces it
	}
	return ErrDamaged
}

// write makes an entry of that size. Entries have checksums, so it need not wait for the disk.
func (d *Dir) write(key Key, size int64, fill func(io.Writer) error) error {
	if d == nil || d.readOnly {
		return fs.ErrPermission
	}
	if Footprint(size) > d.Capacity() {
		return errors.New("it is larger than the cache")
	}
	err := d.makeRoom(Footprint(size))
	if err == nil {
		err = d.place(key, fill)
	}
	if err == nil {
		d.count(Footprint(size))
	}
	if errors.Is(err, errOtherContent) || errors.Is(err, context.Canceled) { // no fault of the cache
		return err
	}
	if wasFailing := d.failing.Swap(err != nil); err != nil && !wasFailing {
		d.log.Warn("the audio cache cannot be written to; audio is kept in memory as far as it fits", "dir", d.path, "reason", err)
	}
	return err
}

func (d *Dir) place(key Key, fill func(io.Writer) error) error {
	draft, err := d.newDraft()
	if err != nil {
		return err
	}
	if err = errors.Join(fill(draft), draft.Close()); err == nil {
		err = os.MkdirAll(filepath.Dir(d.pathOf(key)), folderMode)
	}
	if err == nil {
		err = os.Rename(draft.Name(), d.pathOf(key))
	}
	if err != nil {
		_ = os.Remove(draft.Name()) // or else a sweep does
	}
	return err
}

func (d *Dir) newDraft() (*os.File, error) {
	folder := filepath.Join(d.path, drafts)
	if err := os.MkdirAll(folder, folderMode); err != nil {
		return nil, err
	}
	return os.OpenFile(filepath.Join(folder, rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
}
