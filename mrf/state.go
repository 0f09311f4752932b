package mrf

import (
	"errors"
	"log/slog"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/store"
)

// openStore returns nil if there is to be none.
func openStore(state config.State, log *slog.Logger) (*store.Store, error) {
	opened, err := store.Open(state, log)
	if errors.Is(err, store.ErrNetworkFolder) { // nodes may share one for its cache of audio
		log.Warn("there is no store", "reason", err)
		return nil, nil
	}
	return opened, err
}
