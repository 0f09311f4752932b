package store

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func nodesStartTogether(t *testing.T, state config.State) {
	var nodes sync.WaitGroup
	for i := range 4 {
		nodes.Go(func() {
			s, err := Open(state, silent)
			if err == nil {
				defer s.Close()
				_, err = s.PutProfile(t.Context(), numbered(i), playing("a"))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	nodes.Wait()
	wantEqual(t, tunes(t, opened(t, state)), map[string]int{"a": 4})
}

func aNewerSchemaIsLeftAlone(t *testing.T, state config.State) {
	running := opened(t, state)
	db := running.pools[forSwitching]
	_, err := db.Exec(`UPDATE mrf_schema SET version = 99 WHERE area = 'switches'`)
	must(t, err)

	s, err := Open(state, silent)
	if err == nil { // PostgreSQL was slower than a start waits for
		defer s.Close()
		_, err = s.Switches(t.Context())
	}
	if !errors.Is(err, ErrNewerSchema) || !strings.Contains(err.Error(), "version 99") {
		t.Errorf("got %v", err)
	}
	var version int
	must(t, db.QueryRow(`SELECT version FROM mrf_schema WHERE area = 'switches'`).Scan(&version))
	wantEqual(t, version, 99)
	put(t, running, "100", everything) // a node that is yet to be upgraded goes on
}
