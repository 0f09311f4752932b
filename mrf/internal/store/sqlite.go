package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/driver"

	"github.com/ims-mrf/mrf/internal/sleep"
)

var sqliteDialect = dialect{
	descriptors:      3, // the file, its log and the log's index
	rowsPerStatement: 32,
	listTables:       `SELECT name FROM sqlite_schema WHERE type = 'table'`,
	words:            strings.NewReplacer("{key}", "TEXT", "{clustered}", "WITHOUT ROWID"),
}

// sqlite is a folder with a file for each area, in WAL mode, where a writer keeps no reader waiting.
type sqlite struct {
	dir    string
	fileOf func(*area) string
}

func newSQLite(dir string) (backend, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	b := &sqlite{dir, func(a *area) string { return a.name + ".db" }}
	if isOnNetwork(dir) {
		return nil, named(b, ErrNetworkFolder)
	}
	return b, nil
}

func (b *sqlite) String() string    { return "SQLite in " + b.dir }
func (b *sqlite) dialect() *dialect { return &sqliteDialect }
func (b *sqlite) close()            {}

func (b *sqlite) path(a *area) string { return filepath.Join(b.dir, b.fileOf(a)) }

// exclude has nothing to do: a writer's transaction begins by taking the file's one lock.
func (b *sqlite) exclude(context.Context, *sql.Tx, string) error { return nil }

func (b *sqlite) isBusy(err error) bool { return errors.Is(err, sqlite3.BUSY) }

func (b *sqlite) create(ctx context.Context) error {
	if err := os.MkdirAll(b.dir, 0o700); err != nil {
		return err
	}
	for _, a := range areas {
		if err := b.createFile(ctx, b.path(a)); err != nil {
			return err
		}
	}
	syncFolder(b.dir)
	syncFolder(filepath.Dir(b.dir))
	return nil
}

func (b *sqlite) createFile(ctx context.Context, path string) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	file.Close()
	db, err := openFile(path, url.Values{"mode": {"rw"}})
	if err != nil {
		return err
	}
	defer db.Close()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for { // two that start at once could deadlock here, so SQLite refuses one without waiting
		if _, err = db.ExecContext(ctx, `PRAGMA journal_mode = wal`); err == nil {
			return nil
		} else if !b.isBusy(err) || !sleep.For(ctx, 10*time.Millisecond) {
			return fmt.Errorf("%s: %w", filepath.Base(path), err)
		}
	}
}

func (b *sqlite) inspect(ctx context.Context, a *area) (int, error) {
	path := b.path(a)
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, checkWritable(b.dir)
	} else if err != nil {
		return 0, err
	}
	file.Close()
	// The last to close a file removes its log, but only if it may write. Reading changes nothing else.
	db, err := openFile(path, url.Values{"mode": {"rw"}, "_pragma": {"query_only(on)"}})
	if err != nil {
		return 0, err
	}
	defer db.Close()
	version, err := a.version(ctx, &sqliteDialect, db)
	if IsUnwritable(err) { // SQLite calls a full disk an I/O error
		err = cmp.Or(checkWritable(b.dir), err)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", filepath.Base(path), err)
	}
	return version, nil
}

// A commit waits for the disk, and the log shrinks again after an import.
var writersPragmas = []string{"synchronous(full)", "fullfsync(on)", "temp_store(memory)", "journal_size_limit(16777216)"}

func (b *sqlite) connect(kind poolKind) (*sql.DB, error) {
	options, idle := url.Values{"mode": {"rw"}, "vfs": {yieldingVFS()}}, kind.connections
	switch kind.manner {
	case urgent:
		options.Del("vfs")
		fallthrough
	case scanning:
		options["_pragma"] = []string{"query_only(on)"}
	case writing:
		options["_pragma"] = writersPragmas
	case bulk: // in a file that is not sorted, each row is on another page
		options["_pragma"], idle = append([]string{"cache_size(-65536)"}, writersPragmas...), 0
	}
	db, err := openFile(b.path(kind.area), options)
	if err == nil {
		db.SetMaxOpenConns(kind.connections)
		db.SetMaxIdleConns(idle)
	}
	return db, err
}

func openFile(path string, options url.Values) (*sql.DB, error) {
	options.Set("modeof", path) // the log is as private as the file
	slashed := "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")
	query := strings.ReplaceAll(options.Encode(), "+", "%20") // SQLite takes a + for itself
	return driver.Open((&url.URL{Scheme: "file", Path: slashed, RawQuery: query}).String(), func(conn *sqlite3.Conn) error {
		return conn.BusyTimeout(lockPatience)
	})
}
