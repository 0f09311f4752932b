package store

import (
	"bytes"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

func TestAnUnusableFileIsNamedAndLeftAlone(t *testing.T) {
	t.Parallel()
	good, err := os.ReadFile("testdata/version1/store/switches.db")
	must(t, err)
	changed := func(content []byte, statement string) []byte {
		path := testenv.WriteFile(t, t.TempDir(), "file", content)
		db, err := openFile(path, url.Values{})
		must(t, err)
		_, err = db.Exec(statement)
		must(t, err)
		must(t, db.Close())
		content, err = os.ReadFile(path)
		must(t, err)
		return content
	}
	for cause, content := range map[string][]byte{
		"not a database":    bytes.Repeat([]byte("an operator's notes\n"), 500),
		"malformed":         good[:4096],
		"another program's": changed(nil, `CREATE TABLE theirs (a)`),
		"a later release":   changed(good, `UPDATE mrf_schema SET version = 99`),
	} {
		state := config.State{Dir: t.TempDir()}
		path := testenv.WriteFile(t, state.Dir, "store/switches.db", content)
		_, err := Inspect(t.Context(), state)
		wantError(t, err, filepath.Dir(path), "switches.db", cause)
		_, err = Open(state, silent)
		wantError(t, err, filepath.Dir(path), "switches.db", cause)
		wantEqual(t, IsUnwritable(err), false)
		after, err := os.ReadFile(path)
		must(t, err)
		wantEqual(t, bytes.Equal(after, content), true)
		files, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*"))
		wantEqual(t, files, []string{path})
	}
}

func TestARestoreSaysWhatToDoWithADamagedStore(t *testing.T) {
	t.Parallel()
	backup, err := os.ReadFile("testdata/version1/backup")
	must(t, err)
	state := config.State{Dir: t.TempDir()}
	folder := filepath.Dir(testenv.WriteFile(t, state.Dir, "store/subscribers.db", backup[:4096]))
	_, err = Restore(t.Context(), state, bytes.NewReader(backup))
	wantError(t, err, folder, "move that folder away")
	must(t, os.Rename(folder, folder+".damaged"))
	version1IsRestored(t, state)
}

func TestAFileInPlaceOfTheFolderIsNamed(t *testing.T) {
	state := config.State{Dir: testenv.WriteFile(t, t.TempDir(), "file", nil)}
	_, err := Inspect(t.Context(), state)
	wantError(t, err, state.Dir)
	_, err = Open(state, silent)
	wantError(t, err, state.Dir)
}

func TestNoChangeIsAcknowledgedOnceTheFilesAreGone(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("Windows moves no open file")
	}
	state := config.State{Dir: t.TempDir()}
	folder, aside := filepath.Join(state.Dir, "store"), filepath.Join(state.Dir, "aside")
	s := opened(t, state)
	putSample(t, s)
	backup := backedUp(t, state)

	must(t, os.Rename(folder, aside))
	wait.Until(t, "the store to be down", func() bool { return !s.Stats().Up })
	_, err := Restore(t.Context(), state, bytes.NewReader(backup)) // which makes other files of the same names
	must(t, err)
	time.Sleep(2 * probePeriod)
	_, err = s.PutProfile(t.Context(), "100", everything)
	wantError(t, err, ErrUnavailable.Error(), "deleted or replaced")
	wantError(t, s.DeleteSwitch(t.Context(), "any"), "deleted or replaced")
	s.Close()
	wantSample(t, opened(t, state))
}

func TestTheFilesArePrivateAndEachCommitIsSynced(t *testing.T) {
	state := config.State{Dir: t.TempDir()}
	s := opened(t, state)
	putSample(t, s)
	for p, kind := range poolKinds {
		if kind.manner == writing || kind.manner == bulk {
			var mode string
			must(t, s.pools[p].QueryRow(`SELECT journal_mode || ' ' || synchronous FROM pragma_journal_mode, pragma_synchronous`).Scan(&mode))
			wantEqual(t, mode, "wal 2") // FULL
		}
	}
	if runtime.GOOS == "windows" {
		return
	}
	for _, name := range []string{".", "subscribers.db", "subscribers.db-wal", "switches.db", "switches.db-wal"} {
		info, err := os.Stat(filepath.Join(state.Dir, "store", name))
		must(t, err)
		wantEqual(t, info.Mode().Perm()&0o077, 0)
	}
}

func TestSQLitesOwnProgramCanReadTheStoreWhileItServes(t *testing.T) {
	t.Parallel()
	sqlite3 := testenv.Program(t, "sqlite3")
	state, copied := config.State{Dir: t.TempDir()}, config.State{Dir: t.TempDir()}
	s := opened(t, state)
	putSample(t, s)
	must(t, os.Mkdir(filepath.Join(copied.Dir, "store"), 0o700))
	for _, a := range areas {
		name := filepath.Join("store", a.name+".db")
		run(t, sqlite3, "-readonly", filepath.Join(state.Dir, name), ".backup '"+filepath.Join(copied.Dir, name)+"'")
	}
	spoil(t, s)
	wantSample(t, opened(t, copied))
}
