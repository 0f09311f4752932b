package store

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

func profilesAreKept(t *testing.T, state config.State) {
	s, other := opened(t, state), opened(t, state)
	_, err := s.Profile(t.Context(), "100")
	wantEqual(t, err, ErrNotFound)
	wantEqual(t, s.DeleteProfile(t.Context(), "100"), ErrNotFound)

	wantEqual(t, put(t, s, "100", subscriber.Profile{}), true)
	wantProfile(t, other, "100", subscriber.Profile{})
	wantEqual(t, put(t, other, "100", everything), false)
	wantProfile(t, s, "100", everything)
	wantEqual(t, put(t, s, "0100", playing("a")), true)
	must(t, s.DeleteProfile(t.Context(), "0100"))
	_, err = other.Profile(t.Context(), "0100")
	wantEqual(t, err, ErrNotFound)
	wantEqual(t, s.Stats(), Stats{Up: true})

	s.Close()
	other.Close()
	if _, err := s.PutProfile(t.Context(), "100", everything); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a closed store gave %v", err)
	}
	wantProfile(t, opened(t, state), "100", everything)
}

func rangesPage(t *testing.T, state config.State) {
	type numbers = []subscriber.Number
	s, all := opened(t, state), numbers{"+1555", "+813", "+8130", "+8139", "+814", "100", "99"}
	for _, i := range []int{3, 6, 0, 2, 5, 1, 4} {
		put(t, s, all[i], playing(string(all[i])))
	}
	for r, want := range map[Range]numbers{
		{}:                                all,
		{Limit: 2}:                        all[:2],
		{After: "+813", Limit: 2}:         all[2:4],
		{After: "99"}:                     nil,
		{Prefix: "+813"}:                  all[1:4],
		{Prefix: "+813", After: "+813"}:   all[2:4],
		{Prefix: "+813", After: "+1"}:     all[1:4],
		{Prefix: "+813", After: "+9"}:     nil,
		{Prefix: "%"}:                     nil,
		{Prefix: "+81_"}:                  nil,
		{Prefix: "' OR ''='"}:             nil,
		{Prefix: "1\x00\xff"}:             nil,
		{After: "+813\xff\x00", Limit: 1}: all[4:5],
	} {
		page, err := s.Subscribers(t.Context(), r)
		must(t, err)
		var got numbers
		for _, one := range page {
			wantEqual(t, one.Profile, playing(string(one.Number)))
			got = append(got, one.Number)
		}
		wantEqual(t, got, want)
	}
	count, err := s.CountSubscribers(t.Context())
	must(t, err)
	wantEqual(t, count, len(all))
}

// Whatever the order, a number exists if it was created once more than it was deleted.
func changesShareACommit(t *testing.T, state config.State) {
	nodes := []*Store{opened(t, state), opened(t, state)}
	var balance [5]atomic.Int32
	var clients sync.WaitGroup
	for client := range 100 {
		clients.Go(func() {
			for turn := range 6 {
				s, i := nodes[client%2], (client+turn)%len(balance)
				var err error
				var created bool
				if (client+turn)%3 > 0 {
					if created, err = s.PutProfile(t.Context(), numbered(i), playing("a")); created {
						balance[i].Add(1)
					}
				} else if err = s.DeleteProfile(t.Context(), numbered(i)); err == nil {
					balance[i].Add(-1)
				}
				if err != nil && !errors.Is(err, ErrNotFound) {
					t.Error(err)
				}
			}
		})
	}
	clients.Wait()
	for i := range balance {
		page, err := nodes[0].Subscribers(t.Context(), Range{Prefix: string(numbered(i))})
		must(t, err)
		wantEqual(t, len(page), int(balance[i].Load()))
	}
}

func noUpdateIsLost(t *testing.T, state config.State) {
	nodes := []*Store{opened(t, state), opened(t, state)}
	var clients sync.WaitGroup
	var creations atomic.Int32
	for client := range 60 {
		clients.Go(func() {
			refusal := []error{nil, nil, errTheirs}[client%3]
			_, created, err := nodes[client%2].UpdateProfile(t.Context(), "100", func(p subscriber.Profile) (subscriber.Profile, error) {
				p.Locale += "x"
				return p, refusal
			})
			if !errors.Is(err, refusal) {
				t.Errorf("got %v, want %v", err, refusal)
			} else if created && err == nil {
				creations.Add(1)
			}
		})
	}
	clients.Wait()
	wantEqual(t, creations.Load(), 1)
	wantProfile(t, nodes[0], "100", subscriber.Profile{Locale: strings.Repeat("x", 40)})
}

func switchesAreKept(t *testing.T, state config.State) {
	s, other := opened(t, state), opened(t, state)
	at := time.Date(2027, 1, 2, 3, 4, 5, 6000, time.UTC)
	want := []Switch{{"Zed's", false, 0, at}, {"地震", true, 70, at}}
	for _, one := range []Switch{{Rule: "地震"}, want[1], want[0], {Rule: "gone"}} {
		must(t, s.PutSwitch(t.Context(), one))
	}
	must(t, s.DeleteSwitch(t.Context(), "gone"))
	must(t, s.DeleteSwitch(t.Context(), "never there"))
	got, err := other.Switches(t.Context())
	must(t, err)
	wantEqual(t, got, want)
}
