package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

func TestDatabaseURLsThatPostgreSQLTakes(t *testing.T) {
	for _, url := range []string{
		"postgres://mrf@db/mrf",
		"postgresql://mrf:p%40ss%2F@[2001:db8::1]:5433/mrf?sslmode=verify-full",
		"postgres://mrf@db1:5432,db2:5432/mrf?target_session_attrs=read-write",
		"postgres:///mrf?host=/run/postgresql",
	} {
		wantEqual(t, mustLoad(t, Sources{Env: []string{"MRF_STATE_DATABASE=" + url}}).State, State{Database: url})
	}
}

func TestNoMistakeShowsTheDatabasesPassword(t *testing.T) {
	for text, want := range map[string]string{
		"state: {database: 'mysql://mrf:s3cret@db/mrf'}":          "expected a PostgreSQL URL",
		"state: {database: 'host=db password=s3cret'}":            "expected a PostgreSQL URL",
		"state: {database: 'postgres://mrf:12/s3cret@db/mrf'}":    "percent-encoded",
		"state: {database: 'postgres://mrf:12?s3cret@db/mrf'}":    "percent-encoded",
		"state: {database: 'postgres://mrf:12#s3cret@db/mrf'}":    "percent-encoded",
		"state: {database: 'postgres://mrf:a@s3cret@db/mrf'}":     "percent-encoded",
		"state: {database: 'postgres://mrf:s3cret%@db/mrf'}":      "percent-encoded",
		"state: {database: 'postgres://mrf:s3cret/mrf'}":          "percent-encoded",
		"state: {database: ['postgres://mrf:s3cret@db/mrf']}":     "expected one value",
		"state:\n  database: “postgres://mrf:s3cret@db/mrf”":      "straight quotes",
		"state: postgres://mrf:s3cret@db/mrf":                     "state",
		"state: {dir: 'postgres://mrf:s3cret@db/mrf'}":            "a database goes in state.database",
		"state: {database:postgres://mrf:s3cret@db/mrf}":          "unknown key",
		"state: {databse: 'postgres://mrf:s3cret@db/mrf'}":        "did you mean database?",
		"state:\n  database: postgres://mrf:s3cret@db/mrf: extra": "mrf.yaml",
	} {
		_, err := Load(Sources{File: writeConfig(t, text)})
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestTheDefaultStateFolderGivesWayToEverySetting(t *testing.T) {
	home, other := t.TempDir(), t.TempDir()
	for text, want := range map[string]State{
		"country: jp":                            {Dir: home, DirIsDefault: true},
		fmt.Sprintf("prompts: {dir: %q}", other): {Dir: home, DirIsDefault: true},
		fmt.Sprintf("state: {dir: %q}", other):   {Dir: other},
		fmt.Sprintf("prompts: {dir: %q}", home):  {Dir: filepath.Join(home, ".state"), DirIsDefault: true},
	} {
		wantEqual(t, mustLoad(t, Sources{File: writeConfig(t, text), Env: []string{"MRF_DEFAULT_STATE_DIR=" + home}}).State, want)
	}
}
