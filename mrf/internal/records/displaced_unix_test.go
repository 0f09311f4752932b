//go:build unix

package records

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
)

// A scene is a Writer, in fake time, whose file has the record "first".
type scene struct {
	*testing.T
	*Writer
	folder, path, moved string
	log                 testenv.Buffer
}

func play(t *testing.T, act func(*scene)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := &scene{T: t, folder: t.TempDir(), moved: filepath.Join(t.TempDir(), "moved")}
		s.path = filepath.Join(s.folder, "calls")
		var err error
		s.Writer, err = Open(s.path, slog.New(slog.NewTextHandler(&s.log, nil)))
		must(t, err)
		defer s.Close(patience)
		s.add("first")
		act(s)
	})
}

func (s *scene) add(id string) {
	s.Add(&callinfo.Record{CallID: id})
	time.Sleep(70 * time.Millisecond)
}

func (s *scene) wantCalls(path string, want ...string) {
	s.Helper()
	if got := callsIn(s.T, path); !slices.Equal(got, want) {
		s.Errorf("%s has %q, want %q", path, got, want)
	}
}

// wantTold takes a part of each line that should be in the log.
func (s *scene) wantTold(stats Stats, want ...string) {
	s.Helper()
	if got := slices.Collect(strings.Lines(s.log.String())); s.Stats() != stats || !slices.EqualFunc(got, want, strings.Contains) {
		s.Errorf("got %+v and the log %q, want %+v and %q", s.Stats(), got, stats, want)
	}
}

func TestADeletedFileIsMadeAnewForTheNextRecord(t *testing.T) {
	play(t, func(s *scene) {
		must(s.T, os.Remove(s.path))
		s.add("second")
		s.wantCalls(s.path, "second")
		s.wantTold(Stats{Written: 2}, "deleted with the records in it, and has been made anew")
	})
}

func TestRecordsAreCountedAsDroppedWhileTheFolderIsGone(t *testing.T) {
	play(t, func(s *scene) {
		must(s.T, os.RemoveAll(s.folder))
		s.add("second")
		time.Sleep(3 * time.Second)
		s.add("third")
		must(s.T, os.Mkdir(s.folder, 0o700))
		s.add("fourth")
		s.wantCalls(s.path, "fourth")
		s.wantTold(Stats{Written: 2, Dropped: 2}, "cannot be made anew", "being dropped", "opened anew")
	})
}

func TestAMovedFileIsLeftAfterASecond(t *testing.T) {
	play(t, func(s *scene) {
		must(s.T, os.Rename(s.path, s.moved))
		s.add("second")
		time.Sleep(time.Second)
		s.add("third")
		s.wantCalls(s.moved, "first", "second")
		s.wantCalls(s.path, "third")
		s.wantTold(Stats{Written: 3}, "opened anew")
	})
}

func TestAMovedFileThatCannotBeMadeAnewStaysInUse(t *testing.T) {
	play(t, func(s *scene) {
		must(s.T, os.Rename(s.folder, s.moved))
		time.Sleep(time.Minute)
		s.add("second")
		s.wantCalls(filepath.Join(s.moved, "calls"), "first", "second")
		s.wantTold(Stats{Written: 2}, "go on in the moved file")
	})
}

func TestLogrotateIsLeftToDoItsWork(t *testing.T) {
	play(t, func(s *scene) {
		time.Sleep(400 * time.Millisecond) // so that a look comes between its steps
		must(s.T, os.Rename(s.path, s.moved))
		s.add("second")
		created, err := os.OpenFile(s.path, os.O_CREATE|os.O_EXCL, 0o600)
		must(s.T, err)
		must(s.T, created.Close())
		must(s.T, s.Reopen(s.path))
		s.add("third")
		s.wantCalls(s.moved, "first", "second")
		s.wantCalls(s.path, "third")

		must(s.T, os.Truncate(s.path, 0)) // copytruncate
		time.Sleep(time.Minute)
		s.add("fourth")
		s.wantCalls(s.path, "fourth")
		s.wantTold(Stats{Written: 4})
	})
}
