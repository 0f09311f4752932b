package store

import (
	"context"
	"errors"
	"fmt"
)

var (
	ErrNotFound = errors.New("not in the store")
	// ErrUnavailable wraps every failure of the database. A change that gets it may yet have been made.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrBusy is the ErrUnavailable of a change that waited for an import in vain, and was not made.
	ErrBusy = fmt.Errorf("%w for changes to subscribers while an import or a restore is being written; try again when that is over", ErrUnavailable)

	// ErrNewerSchema is for a store that a later release has migrated.
	ErrNewerSchema = errors.New("a later release of mrf has written it")
	// ErrNetworkFolder is for a state.dir in which SQLite would corrupt its files.
	ErrNetworkFolder = errors.New("it is on a network file system, where SQLite is not safe: set state.database, or a local state.dir")

	errClosed = errors.New("the server is stopping")
	errSilent = errors.New("the database has not answered in time")
)

// failure counts and wraps an error of the database, or returns nil.
func (s *Store) failure(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case s.backend.isBusy(err):
		err = ErrBusy
	case ctx.Err() != nil: // each driver has its own words for that
		err = fmt.Errorf("%w: %w", ErrUnavailable, inWords(context.Cause(ctx)))
	default:
		err = inWords(err)
		s.health.warn(err)
		err = fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	if !errors.Is(err, context.Canceled) {
		s.health.failures.Add(1)
	}
	return err
}

// inWords replaces the end of a deadline, which tells an operator nothing.
func inWords(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return errSilent
	}
	return err
}

// named says which store an error is about.
func named(b backend, err error) error { return fmt.Errorf("the store (%s): %w", b, err) }
