package mrf

import (
	"context"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// newDirectory adds a store, which may be nil, to the options.
func newDirectory(from *store.Store, options profiles.Options) *profiles.Directory {
	if from != nil {
		options.Stored = func(ctx context.Context, number subscriber.Number) (*subscriber.Profile, error) {
			profile, err := from.Profile(ctx, number)
			if err != nil {
				return nil, ignore(err, store.ErrNotFound)
			}
			return &profile, nil
		}
	}
	return profiles.New(options)
}

func (s *Server) warnOfMissingStore(cfg *config.Config) {
	if s.store != nil {
		return
	}
	if i := slices.IndexFunc(cfg.Rules, func(r config.Rule) bool { return r.Subscriber != nil && r.Subscriber.Lookup == "" }); i >= 0 {
		s.log.Warn("no number has a profile until state.dir or state.database is set", "rule", cfg.Rules[i].Name)
	}
}
