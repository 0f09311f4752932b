package store

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

const million = 1_000_000

// BenchmarkMillion is run with -benchtime 1x. Each line is one kind of work on a million subscribers,
// with the time that a call's Profile took meanwhile, and how late a goroutine like a pacer woke.
func BenchmarkMillion(b *testing.B) {
	chore.GiveWayTo(chore.Calls{Spent: func() time.Duration { return 0 }})
	b.Run("SQLite", func(b *testing.B) { benchmarkMillion(b, config.State{Dir: b.TempDir()}) })
	b.Run("PostgreSQL", func(b *testing.B) { benchmarkMillion(b, config.State{Database: pgtest.Start(b).URL()}) })
}

func benchmarkMillion(b *testing.B, state config.State) {
	s := opened(b, state)
	measure := func(name string, work func(*testing.B)) {
		b.Run(name, func(b *testing.B) {
			defer watchCalls(b, s)()
			for range b.N {
				work(b)
			}
		})
	}
	measure("Import", func(b *testing.B) { importInSteps(b, s, 1) })
	measure("ImportUnsorted", func(b *testing.B) { importInSteps(b, s, 618_033) })
	measure("Idle", func(*testing.B) { time.Sleep(2 * time.Second) })
	measure("Open", func(b *testing.B) { opened(b, state).Close() })
	measure("Count", func(b *testing.B) {
		_, err := s.CountSubscribers(b.Context())
		must(b, err)
	})
	measure("Export", func(b *testing.B) { tunes(b, s) })
	measure("OneWriter", func(b *testing.B) { write(b, s, 1) })
	measure("32Writers", func(b *testing.B) { write(b, s, 32) })
}

// importInSteps reads each profile before it puts it, as the import of a CSV file does.
func importInSteps(b *testing.B, s *Store, step int64) {
	must(b, s.Import(b.Context(), func(batch *Batch) error {
		numbers, some := make([]subscriber.Number, 1000), make([]Subscriber, 1000)
		for first := 0; first < million; first += len(some) {
			for i := range some {
				numbers[i] = numbered(int(int64(first+i) * step % million))
				some[i] = Subscriber{numbers[i], playing("songs/" + b.Name())}
			}
			_, err := batch.Profiles(numbers)
			must(b, err)
			must(b, batch.Put(some))
		}
		return nil
	}))
}

func write(b *testing.B, s *Store, clients int) {
	var writes atomic.Int64
	var writers sync.WaitGroup
	start := time.Now()
	for range clients {
		writers.Go(func() {
			for ; time.Since(start) < 3*time.Second; writes.Add(1) {
				if _, err := s.PutProfile(b.Context(), numbered(rand.N(million)), playing("songs/another")); err != nil {
					b.Error(err)
				}
			}
		})
	}
	writers.Wait()
	b.ReportMetric(float64(writes.Load())/time.Since(start).Seconds(), "writes/s")
}

// watchCalls asks for a profile every 2 ms, until it is told to report.
func watchCalls(b *testing.B, s *Store) (report func()) {
	var took, late []time.Duration
	var calls sync.WaitGroup
	ctx, stop := context.WithCancel(b.Context())
	calls.Go(func() {
		for took == nil || ctx.Err() == nil {
			due := time.Now().Add(2 * time.Millisecond)
			time.Sleep(time.Until(due))
			start := time.Now()
			if _, err := s.Profile(b.Context(), numbered(rand.N(million))); err != nil && !errors.Is(err, ErrNotFound) {
				b.Error(err)
			}
			took, late = append(took, time.Since(start)), append(late, start.Sub(due))
		}
	})
	return func() {
		stop()
		calls.Wait()
		slices.Sort(took)
		slices.Sort(late)
		b.ReportMetric(float64(took[len(took)/2].Microseconds()), "p50-µs")
		b.ReportMetric(float64(took[len(took)*99/100].Microseconds()), "p99-µs")
		b.ReportMetric(float64(late[len(late)*99/100].Microseconds()), "p99-late-µs")
		b.ReportMetric(float64(late[len(late)-1].Microseconds()), "max-late-µs")
	}
}
