package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	versionTable  = "mrf_schema"
	migrationTime = 10 * time.Minute
)

// prepare brings every area to its latest version. It changes none if any is newer than that.
func (s *Store) prepare(ctx context.Context) error {
	var behind []*area
	for _, a := range areas {
		version, err := s.backend.inspect(ctx, a)
		if err != nil {
			return err
		}
		if version < len(a.migrations) {
			behind = append(behind, a)
		}
	}
	if err := s.backend.create(ctx); err != nil {
		return err
	}
	for _, a := range behind {
		if err := s.migrate(ctx, a); err != nil {
			return fmt.Errorf("cannot migrate the %s: %w", a.name, err)
		}
	}
	return nil
}

func (s *Store) migrate(ctx context.Context, a *area) error {
	ctx, cancel := context.WithTimeout(ctx, migrationTime)
	defer cancel()
	_, writer := s.poolsOf(a)
	tx, err := s.awaitTurn(ctx, writer, versionTable)
	if err != nil {
		return err
	}
	defer rollBack(tx)
	d := s.backend.dialect()
	version, err := a.version(ctx, d, tx) // again, as another node may have had its turn first
	if err != nil {
		return err
	}
	const createVersionTable = `CREATE TABLE IF NOT EXISTS ` + versionTable + ` (area {key} PRIMARY KEY, version INTEGER NOT NULL) {clustered}`
	for _, step := range append([]string{createVersionTable}, a.migrations[version:]...) {
		if _, err := tx.ExecContext(ctx, d.words.Replace(step)); err != nil {
			return err
		}
	}
	const setVersion = `INSERT INTO ` + versionTable + ` (area, version) VALUES ($1, $2) ON CONFLICT (area) DO UPDATE SET version = excluded.version`
	if _, err := tx.ExecContext(ctx, setVersion, a.name, len(a.migrations)); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	switch {
	case version == 0: // which is worth seeing if a volume was not mounted
		s.health.log.Info("the store begins empty", "area", a.name)
	case version < len(a.migrations):
		s.health.log.Info("the store is migrated", "area", a.name, "from", version, "to", len(a.migrations))
	}
	return nil
}

var errForeign = errors.New("it is another program's database")

// version is 0 for an area that has yet to be made, and never above the latest.
func (a *area) version(ctx context.Context, d *dialect, q querier) (version int, err error) {
	var tables []string
	err = eachRow(ctx, q, d.listTables, nil, func(rows *sql.Rows) error {
		tables = append(tables, "")
		return rows.Scan(&tables[len(tables)-1])
	})
	switch {
	case err != nil:
		return 0, err
	case slices.Contains(tables, versionTable):
	case tables != nil && !d.isRemote: // a server's database may well be shared
		return 0, errForeign
	default:
		return 0, nil
	}
	var stored uint16
	err = eachRow(ctx, q, `SELECT version FROM `+versionTable+` WHERE area = $1`, []any{a.name}, func(rows *sql.Rows) error { return rows.Scan(&stored) })
	if version = int(stored); version > len(a.migrations) {
		return 0, fmt.Errorf("%w: the schema of its %s has version %d, and this release knows up to %d. Upgrade mrf, or restore an earlier backup",
			ErrNewerSchema, a.name, version, len(a.migrations))
	}
	return version, err
}
