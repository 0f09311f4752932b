package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
)

const (
	// startPatience is how long Open waits to hear from a database server.
	startPatience = 750 * time.Millisecond
	probePeriod   = 500 * time.Millisecond
	probeTime     = 2 * time.Second
)

// startWatchingServer fails only for a schema that is too new, which no waiting would mend.
func (s *Store) startWatchingServer() error {
	s.workers.Go(s.watchServer)
	ctx, cancel := context.WithTimeout(s.life, startPatience)
	defer cancel()
	if err := s.health.await(ctx); errors.Is(err, ErrNewerSchema) {
		return err
	}
	return nil
}

// watchServer migrates after each outage, as the database that comes back may be a new or a restored one.
func (s *Store) watchServer() {
	for isUp := false; ; sleep.For(s.life, probePeriod) {
		var err error
		if !isUp {
			err = s.prepare(s.life)
		}
		if err == nil {
			err = s.probe(s.life)
		}
		if s.life.Err() != nil {
			return
		}
		s.health.note(inWords(err))
		isUp = err == nil
	}
}

// probe goes the way that calls do. It tries every connection, since a restart breaks them all.
func (s *Store) probe(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	for range poolKinds[forCalls].connections + 1 {
		if err = s.pools[forCalls].QueryRowContext(ctx, `SELECT count(*) FROM `+versionTable).Scan(new(int)); err == nil {
			break
		}
	}
	return err
}

// startWatchingFiles takes the loss of a file for an outage. SQLite would go on writing to one that
// has no name, and acknowledge changes that end with the process.
func (s *Store) startWatchingFiles(b *sqlite) error {
	if err := s.prepare(s.life); err != nil {
		return err
	}
	opened := map[string]fs.FileInfo{}
	for _, a := range areas {
		info, err := os.Stat(b.path(a))
		if err != nil {
			return err
		}
		opened[b.path(a)] = info
	}
	s.health.note(nil)
	s.workers.Go(func() {
		for sleep.For(s.life, probePeriod) {
			s.health.note(checkInPlace(opened))
		}
	})
	return nil
}

func checkInPlace(opened map[string]fs.FileInfo) error {
	for path, then := range opened {
		if now, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(then, now) {
			return fmt.Errorf("%s was deleted or replaced while it was in use: stop the server, restore a backup, and start it again", filepath.Base(path))
		}
	}
	return nil
}
