package store

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
)

func nodesStartTogether(t *testing.T, state config.State) {
	var nodes sync.WaitGroup
	for i := range 4 {
		nodes.Go(func() {
			s, err := Open(state, silent)
			if err == nil {
				defer s.Close()
				_, err = s.PutProfile(t.Context(), numbered(i), playing("a"))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	nodes.Wait()
	wantEqual(t, tunes(t, opened(t, state)), map[string]int{"a": 4})
}

func aNewerSchemaIsLeftAlone(t *testing.T, state config.State) {
	running := opened(t, state)
	db := running.pools[forSwitching]
	_, err := db.Exec(`UPDATE mrf_schema SET version = 99 WHERE area = 'switches'`)
	must(t, err)

	s, err := Open(state, silent)
	if err == nil { // PostgreSQL was slower than a start waits for
		defer s.Close()
		_, err = s.Switches(t.Context())
	}
	if !errors.Is(err, ErrNewerSchema) || !strings.Contains(err.Error(), "version 99") {
		t.Errorf("got %v", err)
	}
	var version int
	must(t, db.QueryRow(`SELECT version FROM mrf_schema WHERE area = 'switches'`).Scan(&version))
	wantEqual(t, version, 99)
	put(t, running, "100", everything) // a node that is yet to be upgraded goes on
}

func inspectionChangesNothing(t *testing.T, state config.State) {
	wantSummary := func(want string) {
		t.Helper()
		if got, err := Inspect(t.Context(), state); err != nil || !strings.Contains(got, want) || strings.Contains(got, pgtest.Password) {
			t.Errorf("got %q and %v, want %q", got, err, want)
		}
	}
	wantSummary("It is new")
	_, err := Backup(t.Context(), state, io.Discard)
	wantError(t, err, "no server of this release has used it yet")
	wantSummary("It is new")
	if _, err := os.Stat(state.Dir); err == nil {
		t.Error("the folder was made")
	}
	opened(t, state)
	wantSummary("up to date")
}

// The files in testdata/version1 are as the first release with a store wrote them, and never change.
func TestVersion1IsOpened(t *testing.T) {
	state := config.State{Dir: t.TempDir()}
	must(t, os.CopyFS(state.Dir, os.DirFS("testdata/version1")))
	wantSample(t, opened(t, state))
}

func version1IsRestored(t *testing.T, state config.State) {
	backup, err := os.ReadFile("testdata/version1/backup")
	must(t, err)
	_, err = Restore(t.Context(), state, bytes.NewReader(backup))
	must(t, err)
	wantSample(t, opened(t, state))
}

func TestVersion1IsOpenedOnPostgreSQL(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	run(t, server.Program("psql"), "--set=ON_ERROR_STOP=1", "--file=testdata/version1/postgres.sql", server.URL())
	wantSample(t, opened(t, config.State{Database: server.URL()}))
}

// Not parallel, as it adds to the schema.
func TestAMigrationIsWholeAndKeepsTheRows(t *testing.T) {
	state := config.State{Dir: t.TempDir()}
	must(t, os.CopyFS(state.Dir, os.DirFS("testdata/version1")))
	released := switchArea.migrations
	defer func() { switchArea.migrations = released }()
	const addColumn = `ALTER TABLE mrf_switches ADD COLUMN note TEXT`

	switchArea.migrations = slices.Concat(released, []string{addColumn, `nonsense`})
	_, err := Open(state, silent)
	wantError(t, err, "cannot migrate the switches")

	switchArea.migrations = slices.Concat(released, []string{addColumn}) // which would fail if the column had stayed
	summary, err := Inspect(t.Context(), state)
	must(t, err)
	wantEqual(t, strings.Contains(summary, "a server will migrate it"), true)
	wantSample(t, opened(t, state))
	wantSample(t, opened(t, state))
}
