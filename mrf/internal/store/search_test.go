package store

import (
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

func searchesWaitForNoImport(t *testing.T, state config.State) {
	s := opened(t, state)
	importRange(t, s, 0, 120, "a")
	must(t, s.Import(t.Context(), func(b *Batch) error {
		must(t, putRange(b, 0, 200, "b"))
		found, err := s.Profiles(t.Context(), []subscriber.Number{numbered(7), numbered(150)})
		must(t, err)
		wantEqual(t, found, map[subscriber.Number]subscriber.Profile{numbered(7): playing("a")})
		for prefix, want := range map[string]int{"": 120, "+8190000001": 20, string(numbered(7)): 1, "+82": 0} {
			count, err := s.CountWithPrefix(t.Context(), prefix)
			must(t, err)
			wantEqual(t, count, want)
		}
		return nil
	}))
}
