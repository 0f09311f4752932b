package store

import (
	"fmt"
	"log/slog"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// suite runs on both databases. Each test gets an empty one.
var suite = []func(*testing.T, config.State){
	profilesAreKept, rangesPage, changesShareACommit, noUpdateIsLost, switchesAreKept, aRefusalIsLoggedOnce,
	importsAreWhole, anImportKeepsOnlyChangesWaiting, importsTakeTurns, anExportIsOfOneInstant, searchesWaitForNoImport,
	nodesStartTogether, aNewerSchemaIsLeftAlone, inspectionChangesNothing,
	acknowledgedChangesSurviveAKill, aKilledImportLeavesNothing,
	backupsAreRestoredWhileServing, aBadBackupChangesNothing, version1IsRestored,
}

func TestSQLite(t *testing.T) {
	runSuite(t, func(t *testing.T) config.State { return config.State{Dir: t.TempDir() + "/a b+c?d#e%20"} })
}

func TestPostgreSQL(t *testing.T) {
	server := pgtest.Start(t)
	runSuite(t, func(t *testing.T) config.State { return config.State{Database: server.NewDatabase(t)} })
}

func runSuite(t *testing.T, empty func(*testing.T) config.State) {
	t.Parallel()
	for _, test := range suite {
		name := runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name()
		t.Run(name[strings.LastIndex(name, ".")+1:], func(t *testing.T) {
			t.Parallel()
			test(t, empty(t))
		})
	}
}

// A missing table stands in for a full disk: the database answers, and takes no change.
func aRefusalIsLoggedOnce(t *testing.T, state config.State) {
	var log testenv.Buffer
	s, err := Open(state, slog.New(slog.NewTextHandler(&log, nil)))
	must(t, err)
	defer s.Close()
	awaitService(t, s)
	_, err = s.pools[forChanges].Exec(`DROP TABLE mrf_subscribers`)
	must(t, err)
	wait.Until(t, "a warning", func() bool {
		for range 3 {
			_, err := s.PutProfile(t.Context(), "100", everything)
			wantError(t, err, ErrUnavailable.Error())
		}
		return log.Has("mrf_subscribers")
	})
	wantEqual(t, strings.Count(log.String(), "mrf_subscribers"), 1)
}

var silent = slog.New(slog.DiscardHandler)

func opened(tb testing.TB, state config.State) *Store {
	tb.Helper()
	s, err := Open(state, silent)
	must(tb, err)
	tb.Cleanup(s.Close)
	wait.Until(tb, "the store", func() bool { return s.Stats().Up })
	return s
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantEqual[T any](tb testing.TB, got, want T) {
	tb.Helper()
	if !reflect.DeepEqual(got, want) {
		tb.Fatalf("got %+v, want %+v", got, want)
	}
}

func numbered(i int) subscriber.Number { return subscriber.Number(fmt.Sprintf("+8190%08d", i)) }

func playing(tune string) subscriber.Profile {
	return subscriber.Profile{Ringback: []subscriber.Ringback{{Play: []string{tune}}}}
}

// everything has each field of a profile.
var everything = subscriber.Profile{
	Locale:   "ja",
	Ringback: []subscriber.Ringback{{Callers: []string{"+8190*"}, Schedule: "office", Play: []string{"songs/さくら", "it's \"b\"\x00"}, Order: subscriber.AtRandom}},
	Forward:  []subscriber.Forward{{When: []config.Condition{"busy"}, To: "+81333333333", NoAnswerSeconds: 20, Callers: []string{"100"}, Schedule: "night"}},
}

func put(tb testing.TB, s *Store, number subscriber.Number, profile subscriber.Profile) (created bool) {
	tb.Helper()
	created, err := s.PutProfile(tb.Context(), number, profile)
	must(tb, err)
	return created
}

func wantProfile(tb testing.TB, s *Store, number subscriber.Number, want subscriber.Profile) {
	tb.Helper()
	got, err := s.Profile(tb.Context(), number)
	must(tb, err)
	wantEqual(tb, got, want)
}

// putRange gives a tune to the subscribers from first up to end.
func putRange(b *Batch, first, end int, tune string) error {
	for ; first < end; first += 1000 {
		var some []Subscriber
		for i := first; i < min(first+1000, end); i++ {
			some = append(some, Subscriber{numbered(i), playing(tune)})
		}
		if err := b.Put(some); err != nil {
			return err
		}
	}
	return nil
}

func importRange(tb testing.TB, s *Store, first, end int, tune string) {
	tb.Helper()
	must(tb, s.Import(tb.Context(), func(b *Batch) error { return putRange(b, first, end, tune) }))
}

// tunes counts the subscribers who have each.
func tunes(tb testing.TB, s *Store) map[string]int {
	tb.Helper()
	counts := map[string]int{}
	must(tb, s.Export(tb.Context(), func(one Subscriber) error {
		counts[one.Profile.Ringback[0].Play[0]]++
		return nil
	}))
	return counts
}

func TestNoStoreIsNil(t *testing.T) {
	s, err := Open(config.State{}, silent)
	must(t, err)
	wantEqual(t, s, nil)
	wantEqual(t, s.Descriptors(), 0)
	s.Close()
}

func wantError(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), pgtest.Password) {
			tb.Fatalf("got the error %v, want one with %q, and no password", err, part)
		}
	}
}

var sampleSwitch = Switch{"earthquake", true, 70, time.Date(2027, 1, 2, 3, 4, 5, 0, time.UTC)}

func putSample(tb testing.TB, s *Store) {
	tb.Helper()
	put(tb, s, "+81311112222", everything)
	put(tb, s, "0100", playing("a"))
	must(tb, s.PutSwitch(tb.Context(), sampleSwitch))
}

func wantSample(tb testing.TB, s *Store) {
	tb.Helper()
	all, err := s.Subscribers(tb.Context(), Range{})
	must(tb, err)
	wantEqual(tb, all, []Subscriber{{"+81311112222", everything}, {"0100", playing("a")}})
	switches, err := s.Switches(tb.Context())
	must(tb, err)
	wantEqual(tb, switches, []Switch{sampleSwitch})
}

// spoil makes each kind of change that a restore must undo.
func spoil(tb testing.TB, s *Store) {
	tb.Helper()
	put(tb, s, "+81311112222", playing("wrong"))
	put(tb, s, "200", playing("wrong"))
	must(tb, s.DeleteProfile(tb.Context(), "0100"))
	must(tb, s.PutSwitch(tb.Context(), Switch{Rule: "wrong"}))
}

func run(tb testing.TB, program string, args ...string) {
	tb.Helper()
	proctest.Start(tb, "", program, args...).Wait()
}
