//go:build linux

package main

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
)

func TestMain(m *testing.M) { proctest.Main(m) }

// The targets are for a quiet machine, so a small run may miss them.
func wantTable(t *testing.T, database string, moreRows ...string) {
	t.Helper()
	o := options{
		program: proctest.Binary(t), database: database, dir: t.TempDir(),
		subscribers: 1000, rate: 40, streams: 3, writers: 2, trials: 3, window: 300 * time.Millisecond,
	}
	var table strings.Builder
	if err := run(t.Context(), o, &table); err != nil && !errors.Is(err, targets.ErrMissed) {
		t.Fatal(err)
	}
	for _, row := range append(moreRows,
		`Import of .* \| [\d.]+m?s`,
		`Peak resident memory of the server \| [1-9]\d+ MB`,
		`Start to ready \| [\d.]+m?s`,
		`Added to call set-up at 40 calls a second, p99 \| -?[\d.]+ms \([\d.]+ms against`,
		`had their profile within \dms \| [\d.]+%`,
		`Changes through the API, from 2 clients \| \d+ a second`,
		`Packets of 3 streams meanwhile \| (at most|\d fell silent)`,
		`on this node \| .* 3 trials`,
	) {
		if !regexp.MustCompile(row).MatchString(table.String()) {
			t.Errorf("no row is like %s:\n%s", row, &table)
		}
	}
}

func TestASmallRunOnSQLiteFillsTheTable(t *testing.T) {
	t.Parallel()
	wantTable(t, "")
}

func TestASmallRunOnPostgreSQLFillsTheTableAndLeavesNothing(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t).URL()
	wantTable(t, database, `on another node \| .* 3 trials`)

	conn, err := pgx.Connect(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	var tables int
	if err := conn.QueryRow(t.Context(), `SELECT count(*) FROM pg_tables WHERE tablename LIKE 'mrf%'`).Scan(&tables); err != nil || tables != 0 {
		t.Errorf("%d tables are left in the database: %v", tables, err)
	}
}
