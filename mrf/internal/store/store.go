// Package store keeps what is changed while the server runs: in SQLite files under state.dir, or in
// the PostgreSQL database that a cluster shares. A change that has returned nil is on disk.
package store

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/config"
)

// patience bounds each request but an import or an export, whatever its context allows.
const patience = 10 * time.Second

// Store is safe for concurrent use. A nil *Store means that none is configured.
type Store struct {
	backend backend
	pools   [len(poolKinds)]*sql.DB
	health  *health
	changes chan *change
	profile frequentQuery

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
}

// Open makes or migrates the store that state names, and returns nil if it names none. A PostgreSQL
// server that cannot be reached is no error: requests get ErrUnavailable until it can.
func Open(state config.State, log *slog.Logger) (*Store, error) {
	b, err := backendOf(state)
	if b == nil {
		return nil, err
	}
	s, err := connect(b, log)
	if err != nil {
		return nil, err
	}
	if files, isLocal := b.(*sqlite); isLocal {
		err = s.startWatchingFiles(files)
	} else {
		err = s.startWatchingServer()
	}
	if err != nil {
		s.Close()
		return nil, named(b, err)
	}
	s.workers.Go(s.commitChanges)
	return s, nil
}

// connect does not wait for the database.
func connect(b backend, log *slog.Logger) (_ *Store, err error) {
	s := &Store{backend: b, health: newHealth(log.With("store", b.String())), changes: make(chan *change)}
	s.life, s.end = context.WithCancel(context.Background())
	for p, kind := range poolKinds {
		if s.pools[p], err = b.connect(kind); err != nil {
			s.Close()
			return nil, named(b, err)
		}
	}
	return s, nil
}

// Close waits for no database server. It does nothing to a nil Store.
func (s *Store) Close() {
	if s == nil {
		return
	}
	s.end()
	s.workers.Wait()
	for _, db := range s.pools {
		if db != nil {
			db.Close()
		}
	}
	s.backend.close()
}

// Descriptors is the most that the store holds open, and 0 for a nil Store.
func (s *Store) Descriptors() (n int) {
	if s == nil {
		return 0
	}
	for _, kind := range poolKinds {
		n += kind.connections * s.backend.dialect().descriptors
	}
	return n
}

// request runs one short piece of work on the database, and gives its error the package's form.
func (s *Store) request(ctx context.Context, work func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := s.health.await(ctx)
	if err == nil {
		err = work(ctx)
	}
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return s.failure(ctx, err)
}
