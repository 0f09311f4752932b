package mrf

import (
	"context"
	"errors"
	"io"
	"log/slog"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/store"
)

// openStore returns nil if there is to be none.
func openStore(state config.State, log *slog.Logger) (*store.Store, error) {
	opened, err := store.Open(state, log)
	if runsWithoutStore(state, err) {
		log.Warn("there is no store", "reason", err)
		return nil, nil
	}
	return opened, err
}

// runsWithoutStore recognises a folder that may not have been meant for a store: one that nodes share
// for its cache of audio, or a default.
func runsWithoutStore(state config.State, err error) bool {
	return errors.Is(err, store.ErrNetworkFolder) || state.DirIsDefault && state.Database == "" && store.IsUnwritable(err)
}

// StoreReport is what [CheckStore] found. The texts are for people, and their form may change.
type StoreReport struct {
	// Summary says where the store is, if a server could use it now.
	Summary string
	// Warning says why a server would start without it.
	Warning string
}

// CheckStore returns the error with which the store would stop [New]. It makes and migrates nothing.
func CheckStore(ctx context.Context, state config.State) (StoreReport, error) {
	summary, err := store.Inspect(ctx, state)
	switch {
	case errors.Is(err, store.ErrUnavailable):
		return StoreReport{Warning: err.Error()}, nil
	case runsWithoutStore(state, err):
		return StoreReport{Warning: "a server would run without " + err.Error()}, nil
	}
	return StoreReport{Summary: summary}, err
}

// Backup writes the store's subscribers and switches to w, and says for people how many they are.
// Servers may be using the store meanwhile.
func Backup(ctx context.Context, state config.State, w io.Writer) (summary string, err error) {
	return store.Backup(ctx, state, w)
}

// Restore replaces what the store holds with what [Backup] wrote, from either kind of database.
// Servers may be using the store meanwhile.
func Restore(ctx context.Context, state config.State, r io.Reader) (summary string, err error) {
	return store.Restore(ctx, state, r)
}
