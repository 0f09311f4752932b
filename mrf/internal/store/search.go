package store

import (
	"context"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// Profiles returns those that the numbers have. Unlike a [Batch], it keeps no change waiting.
func (s *Store) Profiles(ctx context.Context, numbers []subscriber.Number) (found map[subscriber.Number]subscriber.Profile, err error) {
	var pace chore.Pace
	err = s.request(ctx, func(ctx context.Context) (err error) {
		found, err = readProfiles(ctx, s.backend.dialect(), s.pools[forListing], &pace, numbers)
		return err
	})
	return found, err
}

func readProfiles(ctx context.Context, d *dialect, q querier, pace *chore.Pace, numbers []subscriber.Number) (map[subscriber.Number]subscriber.Profile, error) {
	values := make([]any, len(numbers))
	for i, number := range numbers {
		values[i] = string(number)
	}
	found := make(map[subscriber.Number]subscriber.Profile, len(numbers))
	return found, selectProfiles.each(d, values, func(statement string, args []any) error {
		pace.Yield()
		return eachSubscriber(ctx, q, statement, args, func(one Subscriber) error {
			found[one.Number] = one.Profile
			return nil
		})
	})
}

// CountWithPrefix counts the subscribers of a [Range] that has only its Prefix.
func (s *Store) CountWithPrefix(ctx context.Context, prefix string) (count int, err error) {
	if prefix == "" {
		return s.CountSubscribers(ctx)
	}
	const query = `SELECT count(*) FROM mrf_subscribers WHERE number >= $1 AND number < $2`
	err = s.request(ctx, func(ctx context.Context) error {
		return s.pools[forListing].QueryRowContext(ctx, query, asBound(prefix), asBound(prefix)+string(pastNumbers)).Scan(&count)
	})
	return count, err
}
