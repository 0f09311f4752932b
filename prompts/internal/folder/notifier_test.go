package folder

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// fsnotify is not recursive, and drops the watch of a folder that moves.
func TestNotifierFollowsNewAndMovedFolders(t *testing.T) {
	dir := t.TempDir()
	n := NewNotifier(dir, slog.New(slog.DiscardHandler))
	defer n.Close()
	follow := func() bool {
		listing, err := List(dir, 10)
		if err != nil {
			t.Fatal(err)
		}
		return n.Follow(listing.Folders)
	}
	wantHint := func(what string, change func() error) {
		t.Helper()
		for quiet := false; !quiet; {
			select {
			case <-n.Changes():
			case <-time.After(50 * time.Millisecond):
				quiet = true
			}
		}
		if err := change(); err != nil {
			t.Fatal(err)
		}
		select {
		case <-n.Changes():
		case <-time.After(30 * time.Second):
			t.Fatalf("no hint of %s", what)
		}
	}
	follow()
	first, second := filepath.Join(dir, "a"), filepath.Join(dir, "b")
	wantHint("a new folder", func() error { return os.Mkdir(first, 0o755) })
	if !follow() || follow() {
		t.Error("a folder must count as new exactly once")
	}
	wantHint("a file in it", func() error { return os.WriteFile(filepath.Join(first, "1.wav"), nil, 0o644) })
	wantHint("its move", func() error { return os.Rename(first, second) })
	follow()
	wantHint("a file in the moved folder", func() error { return os.WriteFile(filepath.Join(second, "2.wav"), nil, 0o644) })
}

func TestWatchLimitIsNotCalledAFullDisk(t *testing.T) {
	var log bytes.Buffer
	n := &Notifier{log: slog.New(slog.NewTextHandler(&log, nil))}
	n.warn(syscall.ENOSPC)
	if !strings.Contains(log.String(), "max_user_watches") || strings.Contains(log.String(), "space") {
		t.Errorf("the log says %q", &log)
	}
}
