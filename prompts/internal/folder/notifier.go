package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

// Notifier hints that a folder may have changed. Hints only make the next scan
// come sooner, so it is no error if the system gives none.
type Notifier struct {
	watcher  *fsnotify.Watcher // nil if the system has none to give
	followed map[string]fs.FileInfo
	changes  chan struct{}
	relaying sync.WaitGroup
	log      *slog.Logger
	warning  sync.Once
}

// NewNotifier watches for dir itself to be replaced. Follow adds its contents.
func NewNotifier(dir string, log *slog.Logger) *Notifier {
	n := &Notifier{changes: make(chan struct{}, 1), log: log}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		n.warn(err)
		return n
	}
	n.watcher = watcher
	n.relaying.Go(func() { n.relay(dir) })
	_ = watcher.Add(filepath.Dir(dir)) // the parent need not be readable
	return n
}

// Changes receives a value after one or more changes.
func (n *Notifier) Changes() <-chan struct{} { return n.changes }

// Follow watches these folders from now on. It reports whether any is new, and
// so may have changed unseen since it was listed.
func (n *Notifier) Follow(folders map[string]fs.FileInfo) (added bool) {
	if n.watcher == nil {
		return false
	}
	for location, info := range n.followed {
		if !os.SameFile(info, folders[location]) {
			_ = n.watcher.Remove(location) // a removed folder has lost its watch already
		}
	}
	for location, info := range folders {
		added = added || !os.SameFile(info, n.followed[location])
		// Known folders too: one that was moved away and back has no watch.
		if err := n.watcher.Add(location); err != nil && !errors.Is(err, fs.ErrNotExist) {
			n.warn(err)
		}
	}
	n.followed = folders
	return added
}

// Close ends the watching.
func (n *Notifier) Close() {
	if n.watcher != nil {
		n.watcher.Close()
		n.relaying.Wait()
	}
}

func (n *Notifier) relay(dir string) {
	for {
		select {
		case event, open := <-n.watcher.Events:
			if !open {
				return
			}
			if event.Name != dir && filepath.Dir(event.Name) == filepath.Dir(dir) {
				continue // a neighbour of the folder
			}
		case _, open := <-n.watcher.Errors: // events were lost
			if !open {
				return
			}
		}
		select {
		case n.changes <- struct{}{}:
		default:
		}
	}
}

func (n *Notifier) warn(err error) {
	// These are inotify's words for its own limits (inotify_add_watch(2), inotify_init(2)).
	switch {
	case errors.Is(err, syscall.ENOSPC):
		err = errors.New("too many folders are watched: raise fs.inotify.max_user_watches")
	case errors.Is(err, syscall.EMFILE):
		err = fmt.Errorf("%w: raise their limit, or on Linux fs.inotify.max_user_instances", err)
	}
	n.warning.Do(func() {
		n.log.Warn("prompt folder gives no change events; periodic scans will find changes", "reason", err)
	})
}
