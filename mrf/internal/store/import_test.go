package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

var errTheirs = errors.New("the caller's own error")

func importsAreWhole(t *testing.T, state config.State) {
	s := opened(t, state)
	importRange(t, s, 0, 700, "old")

	err := s.Import(t.Context(), func(b *Batch) error { return errors.Join(putRange(b, 500, 1500, "refused"), errTheirs) })
	wantEqual(t, errors.Is(err, errTheirs) && !errors.Is(err, ErrUnavailable), true)
	ctx, cancel := context.WithCancel(t.Context())
	err = s.Import(ctx, func(b *Batch) error {
		must(t, putRange(b, 0, 10, "cancelled"))
		cancel()
		_ = putRange(b, 10, 20, "cancelled") // a careless caller
		return nil
	})
	wantEqual(t, errors.Is(err, context.Canceled), true)
	wantEqual(t, tunes(t, s), map[string]int{"old": 700})

	must(t, s.Import(t.Context(), func(b *Batch) error {
		must(t, b.Put(nil))
		must(t, putRange(b, 500, 1500, "new"))
		must(t, b.Put([]Subscriber{{numbered(0), playing("first")}, {numbered(0), playing("last")}}))
		var numbers []subscriber.Number
		for i := range 1600 {
			numbers = append(numbers, numbered(i))
		}
		found, err := b.Profiles(numbers)
		wantEqual(t, len(found), 1500)
		wantEqual(t, found[numbered(499)], playing("old"))
		wantEqual(t, found[numbered(1499)], playing("new"))
		return err
	}))
	wantEqual(t, tunes(t, s), map[string]int{"last": 1, "old": 499, "new": 1000})
}

func anImportKeepsOnlyChangesWaiting(t *testing.T, state config.State) {
	s, other := opened(t, state), opened(t, state)
	importRange(t, s, 0, 10, "old")
	must(t, s.Import(t.Context(), func(b *Batch) error {
		must(t, putRange(b, 0, 1000, "new"))
		var changes sync.WaitGroup
		defer changes.Wait()
		for _, node := range []*Store{s, other, opened(t, state)} {
			changes.Go(func() {
				if _, err := node.PutProfile(t.Context(), numbered(1), playing("late")); !errors.Is(err, ErrBusy) {
					t.Errorf("a change gave %v", err)
				}
			})
			wantProfile(t, node, numbered(1), playing("old"))
			wantEqual(t, tunes(t, node), map[string]int{"old": 10})
			must(t, node.PutSwitch(t.Context(), Switch{Rule: "earthquake", Enabled: true}))
			switches, err := s.Switches(t.Context())
			must(t, err)
			wantEqual(t, len(switches), 1)
		}
		return nil
	}))
	wantEqual(t, tunes(t, other), map[string]int{"new": 1000})
	put(t, other, numbered(1), playing("late"))
}

// Each goes through the numbers in another order, which row locks alone would turn into a deadlock.
func importsTakeTurns(t *testing.T, state config.State) {
	a, b := opened(t, state), opened(t, state)
	var imports sync.WaitGroup
	for i, node := range []*Store{a, b, a, b} {
		imports.Go(func() {
			err := node.Import(t.Context(), func(b *Batch) (err error) {
				for part := range 4 {
					first := (i + part) % 4 * 300
					err = errors.Join(err, putRange(b, first, first+300, fmt.Sprint(i)))
				}
				return err
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	imports.Wait()
	wantEqual(t, len(tunes(t, a)), 1)
}

func anExportIsOfOneInstant(t *testing.T, state config.State) {
	s := opened(t, state)
	importRange(t, s, 0, 2000, "old")
	next := 0
	must(t, s.Export(t.Context(), func(one Subscriber) error {
		if next == 0 {
			importRange(t, s, 1900, 2100, "new")
			must(t, s.DeleteProfile(t.Context(), numbered(1800)))
			wantProfile(t, s, numbered(1999), playing("new"))
		}
		wantEqual(t, one, Subscriber{numbered(next), playing("old")})
		next++
		return nil
	}))
	wantEqual(t, next, 2000)
	for range 3 { // each gives its connection back
		wantEqual(t, s.Export(t.Context(), func(Subscriber) error { return errTheirs }), errTheirs)
	}
}
