package store

import (
	"cmp"
	"context"
	"database/sql"
	"slices"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// Import stores all that fill puts, or none of it. An error of fill's is returned as it is.
// No other change to subscribers is made meanwhile, on any node: another import waits up to a
// minute for its turn, and a single change gets ErrBusy after a few seconds.
func (s *Store) Import(ctx context.Context, fill func(*Batch) error) error {
	ctx, job := s.startJob(ctx)
	defer job.end()
	if err := s.health.await(ctx); err != nil {
		return s.failure(ctx, err)
	}
	tx, err := s.awaitTurn(ctx, s.pools[forImports], subscriberArea.name)
	if err != nil {
		return s.failure(ctx, err)
	}
	defer rollBack(tx)
	job.progress()
	batch := &Batch{store: s, ctx: ctx, job: job, tx: tx}
	if err := cmp.Or(fill(batch), batch.failed); err != nil {
		return err
	}
	job.progress()
	return s.failure(ctx, tx.Commit())
}

// Batch is an import under way. It is for one goroutine, and about 1000 subscribers at a time.
type Batch struct {
	store  *Store
	ctx    context.Context
	job    *job
	tx     *sql.Tx
	pace   chore.Pace
	failed error // the first failure, after which SQLite may have left the transaction
}

// Profiles returns those that the numbers have, with what the import has put so far.
func (b *Batch) Profiles(numbers []subscriber.Number) (found map[subscriber.Number]subscriber.Profile, err error) {
	err = b.step(func(d *dialect) (err error) {
		found, err = readProfiles(b.ctx, d, b.tx, &b.pace, numbers)
		return err
	})
	return found, err
}

// Put adds or replaces profiles. Of two for one number, the later wins.
func (b *Batch) Put(subscribers []Subscriber) error {
	values := make([]any, 0, 2*len(subscribers))
	seen := make(map[subscriber.Number]bool, len(subscribers))
	for _, one := range slices.Backward(subscribers) {
		if b.pace.Yield(); !seen[one.Number] {
			seen[one.Number] = true
			values = append(values, encodeProfile(one.Profile), string(one.Number))
		}
	}
	slices.Reverse(values) // to the order given, in which a sorted file fills each page
	return b.step(func(d *dialect) error {
		return putProfiles.each(d, values, func(statement string, args []any) error {
			b.pace.Yield()
			_, err := b.tx.ExecContext(b.ctx, statement, args...)
			return err
		})
	})
}

// step does nothing once one has failed.
func (b *Batch) step(work func(*dialect) error) error {
	if b.failed == nil {
		b.job.progress()
		b.failed = b.store.failure(b.ctx, work(b.store.backend.dialect()))
	}
	return b.failed
}
