package records

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
)

func awaitHandled(t *testing.T, w *Writer, records uint64) {
	t.Helper()
	if !wait.Poll(time.Millisecond, patience, func() bool { return w.Stats().Written+w.Stats().Dropped == records }) {
		t.Fatalf("got %+v, want %d in all", w.Stats(), records)
	}
}

func TestOthersCannotReadTheFile(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	path := filepath.Join(t.TempDir(), "calls")
	w, _ := open(t, path)
	w.Close(patience)
	info, err := os.Stat(path)
	if must(t, err); info.Mode() != 0o640 {
		t.Errorf("the mode is %v", info.Mode())
	}
}

func TestAFullDiskIsCountedAndToldOfOnce(t *testing.T) {
	w, log := open(t, "/dev/full")
	for range 100 {
		w.Add(&callinfo.Record{})
	}
	w.Close(patience)
	if w.Stats() != (Stats{Dropped: 100}) || strings.Count(log.String(), "no space left") != 1 {
		t.Errorf("got %+v and the log\n%s", w.Stats(), log)
	}
}

func TestWritingResumesAfterATornLine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls")
	w, _ := open(t, path)
	w.Add(&callinfo.Record{CallID: "before"})
	awaitHandled(t, w, 1)

	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	func() {
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(len(read(t, path)) + 20), Max: usual.Max}))
		defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }()
		w.Add(&callinfo.Record{CallID: "cut short"})
		w.Add(&callinfo.Record{CallID: "no room"})
		awaitHandled(t, w, 3)
	}()

	w.Add(&callinfo.Record{CallID: "after"})
	w.Close(patience)
	if got := callsIn(t, path); !slices.Equal(got, []string{"before", "torn", "after"}) || w.Stats() != (Stats{Written: 2, Dropped: 2}) {
		t.Errorf("got %q, counted as %+v", got, w.Stats())
	}
}

func TestAFIFOThatNobodyReads(t *testing.T) {
	const calls = 2000
	overfill := func(t *testing.T) *Writer {
		fifo := filepath.Join(t.TempDir(), "fifo")
		must(t, syscall.Mkfifo(fifo, 0o600))
		w, _ := open(t, fifo)
		for range calls {
			w.Add(&callinfo.Record{URI: strings.Repeat("a", 5000)})
		}
		if w.Stats().Dropped == 0 {
			t.Error("the queue has no bound")
		}
		return w
	}
	t.Run("gives way to a file", func(t *testing.T) {
		w, path := overfill(t), filepath.Join(t.TempDir(), "calls")
		must(t, w.Reopen(path))
		awaitHandled(t, w, calls)
		w.Add(&callinfo.Record{CallID: "after"})
		w.Close(patience)
		if got := callsIn(t, path); len(got) < calls/2 || slices.Contains(got, "torn") || got[len(got)-1] != "after" {
			t.Errorf("the file has %d lines, or a torn one, or not the last; counted %+v", len(got), w.Stats())
		}
	})
	t.Run("does not hold up a shutdown", func(t *testing.T) {
		w := overfill(t)
		w.Close(200 * time.Millisecond)
		if stats := w.Stats(); stats.Dropped < calls/2 || stats.Written+stats.Dropped < calls {
			t.Errorf("counted %+v of %d", stats, calls)
		}
	})
}
