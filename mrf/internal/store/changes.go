package store

import (
	"cmp"
	"context"
	"database/sql"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// maxGroup is the most changes that share a commit: one from each HTTP connection.
const maxGroup = 256

// An edit turns one stored profile into the next. Empty text is no profile. After an error, the profile stays.
type edit func(stored string) (string, error)

type change struct {
	number string
	edit   edit

	existed bool       // set before done
	refusal error      // edit's, set before done
	done    chan error // has room for the result of the commit
}

// PutProfile adds or replaces a profile.
func (s *Store) PutProfile(ctx context.Context, number subscriber.Number, profile subscriber.Profile) (created bool, err error) {
	text := encodeProfile(profile)
	return s.change(ctx, number, func(string) (string, error) { return text, nil })
}

// UpdateProfile stores what update makes of a profile, or of the zero Profile, with no other change
// in between. An error of update's is returned as it is. It runs in another goroutine, and must be
// quick and have no other effect.
func (s *Store) UpdateProfile(ctx context.Context, number subscriber.Number, update func(subscriber.Profile) (subscriber.Profile, error)) (updated subscriber.Profile, created bool, err error) {
	var profile subscriber.Profile
	created, err = s.change(ctx, number, func(stored string) (_ string, err error) {
		if err = decodeProfile([]byte(cmp.Or(stored, "{}")), &profile); err == nil {
			profile, err = update(profile)
		}
		return encodeProfile(profile), err
	})
	if err != nil {
		return subscriber.Profile{}, false, err
	}
	return profile, created, nil
}

// DeleteProfile returns ErrNotFound if there is none.
func (s *Store) DeleteProfile(ctx context.Context, number subscriber.Number) error {
	wasAbsent, err := s.change(ctx, number, func(string) (string, error) { return "", nil })
	if wasAbsent {
		return ErrNotFound
	}
	return err
}

func (s *Store) change(ctx context.Context, number subscriber.Number, edit edit) (wasAbsent bool, err error) {
	c := &change{number: string(number), edit: edit, done: make(chan error, 1)}
	err = s.request(ctx, func(ctx context.Context) error {
		select {
		case s.changes <- c:
		case <-s.life.Done():
			return errClosed
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case err := <-c.done:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	if err != nil {
		return false, err
	}
	return !c.existed, c.refusal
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
	profiles, err := s.profilesOf(ctx, tx, group)
	if err != nil {
		return err
	}
	var pace chore.Pace
	for i, c := range group {
		if (i+1)%rowsPerYield == 0 {
			pace.Yield()
		}
		var next string
		c.existed = profiles[c.number] != ""
		if next, c.refusal = c.edit(profiles[c.number]); c.refusal == nil {
			profiles[c.number] = next
		}
	}
	var puts, deletes []any
	for number, profile := range profiles {
		if profile == "" {
			deletes = append(deletes, number)
		} else {
			puts = append(puts, number, profile)
		}
	}
	d := s.backend.dialect()
	if err := putProfiles.exec(ctx, d, tx, puts); err != nil {
		return err
	}
	if err := deleteProfiles.exec(ctx, d, tx, deletes); err != nil {
		return err
	}
	return tx.Commit()
}

// profilesOf returns the stored text of those that exist, by number.
func (s *Store) profilesOf(ctx context.Context, tx *sql.Tx, group []*change) (map[string]string, error) {
	numbers := make([]any, len(group))
	for i, c := range group {
		numbers[i] = c.number
	}
	profiles := make(map[string]string, len(group))
	return profiles, selectProfiles.each(s.backend.dialect(), numbers, func(statement string, args []any) error {
		return eachRow(ctx, tx, statement, args, func(rows *sql.Rows) error {
			var number, profile string
			err := rows.Scan(&number, &profile)
			profiles[number] = profile
			return err
		})
	})
}
