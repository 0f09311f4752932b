package store

import (
	"context"
	"database/sql"
	"sync/atomic"
)

// frequentQuery is parsed once for each connection, which would otherwise be 40% of its cost on SQLite.
// PostgreSQL's driver does that by itself. The zero value is ready, and closing the pool frees it.
type frequentQuery struct{ prepared atomic.Pointer[sql.Stmt] }

// row must always be given the same pool and text.
func (q *frequentQuery) row(ctx context.Context, d *dialect, pool *sql.DB, text, key string, into *[]byte) error {
	if d.isRemote {
		return pool.QueryRowContext(ctx, text, key).Scan(into)
	}
	if q.prepared.Load() == nil {
		statement, err := pool.PrepareContext(ctx, text)
		if err != nil {
			return err
		}
		if !q.prepared.CompareAndSwap(nil, statement) {
			statement.Close()
		}
	}
	return q.prepared.Load().QueryRowContext(ctx, key).Scan(into)
}
