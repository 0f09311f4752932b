package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/ims-mrf/mrf/config"
)

// Inspect says for people what Open would find, and makes and migrates nothing. It returns nothing if
// there is to be no store. With ErrUnavailable, Open would succeed.
func Inspect(ctx context.Context, state config.State) (summary string, err error) {
	b, err := backendOf(state)
	if b == nil {
		return "", err
	}
	defer b.close()
	have, want := 0, 0
	for _, a := range areas {
		version, err := b.inspect(ctx, a)
		if err != nil && b.dialect().isRemote && !errors.Is(err, ErrNewerSchema) {
			return "", fmt.Errorf("%w (%s): %w", ErrUnavailable, b, inWords(err))
		} else if err != nil {
			return "", named(b, err)
		}
		have, want = have+version, want+len(a.migrations)
	}
	switch {
	case have == 0:
		return fmt.Sprintf("%s. It is new, and a server will set it up.", b), nil
	case have < want:
		return fmt.Sprintf("%s. Its schema is older, and a server will migrate it.", b), nil
	}
	return fmt.Sprintf("%s. Its schema is up to date.", b), nil
}

// OpenToRead is for a command that looks at a store which a server has set up. It makes and migrates
// nothing, and the Store must not be given a change.
func OpenToRead(ctx context.Context, state config.State) (*Store, error) {
	b, err := backendOf(state)
	if b == nil {
		return nil, cmp.Or(err, errNoStore)
	}
	s, err := connect(b, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	for _, a := range areas {
		version, err := b.inspect(ctx, a)
		if err == nil && version < len(a.migrations) {
			err = errors.New("no server of this release has used it yet")
		}
		if err != nil {
			s.Close()
			return nil, named(b, err)
		}
	}
	s.health.note(nil)
	return s, nil
}
