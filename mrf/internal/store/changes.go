package store

import (
	"context"
	"database/sql"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// maxGroup is the most changes that share a commit: one from each HTTP connection.
const maxGroup = 256

// A change puts or deletes one profile.
type change struct {
	number  string
	profile string // empty to delete it

	existed bool       // set before done
	done    chan error // has room for the result
}

// PutProfile adds or replaces a profile.
func (s *Store) PutProfile(ctx context.Context, number subscriber.Number, profile subscriber.Profile) (created bool, err error) {
	existed, err := s.change(ctx, number, encodeProfile(profile))
	return err == nil && !existed, err
}

// DeleteProfile returns ErrNotFound if there is none.
func (s *Store) DeleteProfile(ctx context.Context, number subscriber.Number) error {
	existed, err := s.change(ctx, number, "")
	if err == nil && !existed {
		return ErrNotFound
	}
	return err
}

func (s *Store) change(ctx context.Context, number subscriber.Number, profile string) (existed bool, err error) {
	err = s.request(ctx, func(ctx context.Context) error {
		c := &change{number: string(number), profile: profile, done: make(chan error, 1)}
		select {
		case s.changes <- c:
		case <-s.life.Done():
			return errClosed
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case err := <-c.done:
			existed = c.existed
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return existed, err
}

// commitChanges gives one commit, and so one wait for the disk, to all that came during the last.
func (s *Store) commitChanges() {
	for {
		select {
		case <-s.life.Done():
			return
		case first := <-s.changes:
			group := s.gather([]*change{first})
			err := s.commit(group)
			for _, c := range group {
				c.done <- err
			}
		}
	}
}

// gather adds the changes that are waiting.
func (s *Store) gather(group []*change) []*change {
	for len(group) < maxGroup {
		select {
		case c := <-s.changes:
			group = append(group, c)
		default:
			return group
		}
	}
	return group
}

// commit takes the same few round trips for any number of changes.
func (s *Store) commit(group []*change) error {
	ctx, cancel := context.WithTimeout(s.life, patience)
	defer cancel()
	tx, err := s.beginAlone(ctx, s.pools[forChanges], subscriberArea.name)
	if err != nil {
		return err
	}
	defer rollBack(tx)
	d := s.backend.dialect()

	numbers := make([]any, len(group))
	for i, c := range group {
		numbers[i] = c.number
	}
	exists := make(map[string]bool, len(group))
	err = selectNumbers.each(d, numbers, func(statement string, args []any) error {
		return eachRow(ctx, tx, statement, args, func(rows *sql.Rows) error {
			var number string
			err := rows.Scan(&number)
			exists[number] = true
			return err
		})
	})
	if err != nil {
		return err
	}

	var puts, deletes []any
	for i, c := range group {
		c.existed, exists[c.number] = exists[c.number], c.profile != ""
		switch {
		case slices.ContainsFunc(group[i+1:], func(later *change) bool { return later.number == c.number }):
		case c.profile == "":
			deletes = append(deletes, c.number)
		default:
			puts = append(puts, c.number, c.profile)
		}
	}
	if err := putProfiles.exec(ctx, d, tx, puts); err != nil {
		return err
	}
	if err := deleteProfiles.exec(ctx, d, tx, deletes); err != nil {
		return err
	}
	return tx.Commit()
}
