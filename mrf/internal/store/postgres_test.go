package store

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

func awaitService(t *testing.T, s *Store) {
	t.Helper()
	wait.Until(t, "the store to recover", func() bool {
		_, err := s.Profile(t.Context(), "1")
		_, listErr := s.CountSubscribers(t.Context())
		_, switchesErr := s.Switches(t.Context())
		return errors.Is(err, ErrNotFound) && listErr == nil && switchesErr == nil
	})
}

func TestADatabaseThatComesLateIsMigratedAndOneThatCrashesIsFoundAgain(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	server.Stop()
	state := config.State{Database: server.URL()}
	_, err := Inspect(t.Context(), state)
	wantError(t, err, ErrUnavailable.Error(), server.Addr.String())
	var log testenv.Buffer
	s, err := Open(state, slog.New(slog.NewTextHandler(&log, nil)))
	must(t, err)
	defer s.Close()
	_, err = s.Profile(t.Context(), "1")
	wantError(t, err, ErrUnavailable.Error(), "refused")
	wantError(t, s.Import(t.Context(), nil), ErrUnavailable.Error())
	wantEqual(t, s.Stats(), Stats{Failures: 2})
	time.Sleep(probePeriod)

	server.Restart()
	awaitService(t, s)
	outage, _, _ := strings.Cut(log.String(), "the store is available")
	wantEqual(t, strings.Count(outage, "the store is unavailable"), 1)
	wantEqual(t, strings.Count(outage, "the store begins empty"), len(areas))
	putSample(t, s)

	server.Crash()
	wait.Until(t, "the store to be down", func() bool { return !s.Stats().Up })
	server.Restart()
	awaitService(t, s)
	wantSample(t, s)
	spoil(t, s)
	wantEqual(t, log.Has(pgtest.Password), false)
}

func TestAFrozenDatabaseHoldsNobody(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	state := config.State{Database: server.URL()}
	s, closing := opened(t, state), opened(t, state)
	putSample(t, s)
	server.Freeze()

	// Without the deadlines, these would take 15 s or for ever.
	start := time.Now()
	for range 3 * poolKinds[forCalls].connections {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		_, err := s.Profile(ctx, "0100")
		cancel()
		wantError(t, err, ErrUnavailable.Error(), errSilent.Error())
	}
	late, err := Open(state, silent)
	must(t, err)
	defer late.Close()
	closing.Close()
	if took := time.Since(start); took > patience {
		t.Errorf("they took %v", took)
	}
	wait.Until(t, "the store to be down", func() bool { return !s.Stats().Up })

	server.Thaw()
	for _, node := range []*Store{s, late} {
		awaitService(t, node)
		wantSample(t, node)
	}
}

func TestPostgreSQLsOwnProgramsBackUpAndRestoreWhileItServes(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	s, dump := opened(t, config.State{Database: server.URL()}), filepath.Join(t.TempDir(), "mrf.dump")
	putSample(t, s)
	run(t, server.Program("pg_dump"), "--format=custom", "--table=mrf_*", "--file="+dump, server.URL())
	spoil(t, s)
	run(t, server.Program("pg_restore"), "--clean", "--if-exists", "--single-transaction", "--dbname="+server.URL(), dump)
	awaitService(t, s)
	wantSample(t, s)

	_, err := Inspect(t.Context(), config.State{Database: strings.Replace(server.URL(), pgtest.Password, pgtest.Password+"x", 1)})
	wantError(t, err, "password authentication failed")
}

func TestABadParameterDoesNotShowTheURL(t *testing.T) {
	const url = "postgres://mrf@127.0.0.1:1/mrf?password=" + pgtest.Password
	_, err := Open(config.State{Database: url + "&sslmode=sometimes"}, silent)
	wantError(t, err, "state.database: a parameter")
	missing := filepath.Join(t.TempDir(), "ca.pem")
	_, err = Open(config.State{Database: url + "&sslmode=verify-full&sslrootcert=" + missing}, silent)
	wantError(t, err, "state.database", missing)
}
