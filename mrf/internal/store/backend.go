package store

import (
	"context"
	"database/sql"
	"path/filepath"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
)

// lockPatience is how long a change waits for another writer.
const lockPatience = 3 * time.Second

// A backend is all that differs between SQLite and PostgreSQL. Other SQL is common to both. Its
// parameters must first appear in the order of their numbers, as that is how SQLite counts them.
type backend interface {
	// String says where the store is, without any password.
	String() string
	dialect() *dialect
	// create makes what connect needs, if it is not there.
	create(context.Context) error
	// connect returns a pool that has yet to dial.
	connect(poolKind) (*sql.DB, error)
	// inspect returns the version of an area's schema, or what would keep it from use. It changes nothing.
	inspect(context.Context, *area) (version int, err error)
	// exclude keeps others who name the same lock waiting until the transaction ends.
	exclude(ctx context.Context, tx *sql.Tx, lock string) error
	// isBusy recognises the end of lockPatience.
	isBusy(error) bool
	close()
}

type dialect struct {
	isRemote    bool
	descriptors int // of a connection
	// rowsPerStatement trades round trips against the time for which a statement keeps its core.
	rowsPerStatement int
	// snapshot is the level at which a transaction reads one instant.
	snapshot sql.IsolationLevel
	// listTables gives the name of each table.
	listTables string
	// words fills in a migration's {key}, the type of text that sorts by its bytes, and {clustered},
	// which follows a table that is read by its primary key.
	words *strings.Replacer
}

// backendOf returns nil if there is to be no store.
func backendOf(state config.State) (backend, error) {
	switch {
	case state.Database != "":
		return newPostgres(state.Database)
	case state.Dir != "":
		return newSQLite(filepath.Join(state.Dir, "store"))
	}
	return nil, nil
}
