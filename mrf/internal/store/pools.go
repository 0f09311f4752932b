package store

import (
	"context"
	"database/sql"
)

// Each kind of work has connections of its own, so that none queues behind a slower kind.
type pool int

const (
	forCalls pool = iota
	forListing
	forChanges
	forExports
	forImports
	forReadingSwitches
	forSwitching
)

type poolKind struct {
	area        *area
	connections int
	manner      manner
}

// manner is how a pool's connections are used, for which each backend tunes them.
type manner int

const (
	urgent manner = iota // reads of a few rows, for which a call may be waiting
	scanning
	writing
	bulk // rare and long, so not kept open
)

var poolKinds = [...]poolKind{
	forCalls:           {subscriberArea, 4, urgent},
	forListing:         {subscriberArea, 2, scanning},
	forChanges:         {subscriberArea, 1, writing},
	forExports:         {subscriberArea, 2, scanning},
	forImports:         {subscriberArea, 1, bulk},
	forReadingSwitches: {switchArea, 1, urgent},
	forSwitching:       {switchArea, 1, writing},
}

// poolsOf returns a pool that reads the area, and one that writes it.
func (s *Store) poolsOf(a *area) (reader, writer *sql.DB) {
	for p, kind := range poolKinds {
		switch {
		case kind.area != a:
		case kind.manner == urgent:
			reader = s.pools[p]
		case kind.manner == writing:
			writer = s.pools[p]
		}
	}
	return reader, writer
}

// beginAlone begins a transaction, once no other on any node holds the lock.
func (s *Store) beginAlone(ctx context.Context, db *sql.DB, lock string) (*sql.Tx, error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	if err := s.backend.exclude(ctx, tx, lock); err != nil {
		rollBack(tx)
		return nil, err
	}
	return tx, nil
}

// awaitTurn is beginAlone, but waits for as long as ctx allows.
func (s *Store) awaitTurn(ctx context.Context, db *sql.DB, lock string) (*sql.Tx, error) {
	for {
		if tx, err := s.beginAlone(ctx, db, lock); !s.backend.isBusy(err) || ctx.Err() != nil {
			return tx, err
		}
	}
}

// rollBack may follow a commit. If it fails, the connection is closed, which has the same effect.
func rollBack(tx *sql.Tx) { _ = tx.Rollback() }
