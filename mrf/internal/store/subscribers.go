package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

type Subscriber struct {
	Number  subscriber.Number  `json:"number"`
	Profile subscriber.Profile `json:"profile"`
}

// Profile is for calls. It waits for no other kind of request, and sees every change that has returned.
func (s *Store) Profile(ctx context.Context, number subscriber.Number) (profile subscriber.Profile, err error) {
	err = s.request(ctx, func(ctx context.Context) error {
		var text []byte
		const query = `SELECT profile FROM mrf_subscribers WHERE number = $1`
		if err := s.profile.row(ctx, s.backend.dialect(), s.pools[forCalls], query, string(number), &text); err != nil {
			return err
		}
		return decodeProfile(text, &profile)
	})
	return profile, err
}

// MaxPage is the most subscribers that a Range gives.
const MaxPage = 10_000

// Range is a page of subscribers. Its zero value is the first.
type Range struct {
	After  subscriber.Number
	Prefix string
	// Limit is MaxPage if it is 0.
	Limit int
}

// pastNumbers sorts after every character of a number.
const pastNumbers = '~'

// Subscribers returns them in the order of their numbers, as text.
func (s *Store) Subscribers(ctx context.Context, r Range) ([]Subscriber, error) {
	if r.Limit <= 0 || r.Limit > MaxPage {
		r.Limit = MaxPage
	}
	// One lower bound, as SQLite would seek to either and scan from there. No number holds a space.
	from := max(asBound(string(r.After))+" ", asBound(r.Prefix))
	if r.After == "" {
		from = asBound(r.Prefix)
	}
	const query = `SELECT number, profile FROM mrf_subscribers WHERE number >= $1 AND number < $2 ORDER BY number LIMIT $3`
	page := []Subscriber{}
	err := s.request(ctx, func(ctx context.Context) error {
		return eachSubscriber(ctx, s.pools[forListing], query, []any{from, asBound(r.Prefix) + string(pastNumbers), r.Limit}, func(one Subscriber) error {
			page = append(page, one)
			return nil
		})
	})
	return page, err
}

// asBound replaces what no number has, since PostgreSQL refuses a NUL or bad UTF-8.
func asBound(text string) string {
	return strings.Map(func(r rune) rune { return min(max(r, ' '), pastNumbers) }, text)
}

func (s *Store) CountSubscribers(ctx context.Context) (count int, err error) {
	err = s.request(ctx, func(ctx context.Context) error {
		return s.pools[forListing].QueryRowContext(ctx, `SELECT count(*) FROM mrf_subscribers`).Scan(&count)
	})
	return count, err
}

// Export gives visit every subscriber of one instant, in order. An error of visit's is returned as it is.
func (s *Store) Export(ctx context.Context, visit func(Subscriber) error) error {
	ctx, job := s.startJob(ctx)
	defer job.end()
	if err := s.health.await(ctx); err != nil {
		return s.failure(ctx, err)
	}
	var refused error
	err := eachSubscriber(ctx, s.pools[forExports], `SELECT number, profile FROM mrf_subscribers ORDER BY number`, nil, func(one Subscriber) error {
		job.progress()
		if refused = visit(one); refused != nil {
			job.end() // or PostgreSQL's driver would read the rest
		}
		return refused
	})
	if refused != nil {
		return refused
	}
	return s.failure(ctx, err)
}

// eachSubscriber runs a query for numbers and profiles.
func eachSubscriber(ctx context.Context, q querier, query string, args []any, visit func(Subscriber) error) error {
	var pace chore.Pace
	var text []byte
	count := 0
	return eachRow(ctx, q, query, args, func(rows *sql.Rows) error {
		if count++; count%rowsPerYield == 0 {
			pace.Yield()
		}
		var one Subscriber
		if err := rows.Scan((*string)(&one.Number), &text); err != nil {
			return err
		}
		if err := decodeProfile(text, &one.Profile); err != nil {
			return fmt.Errorf("%s: %w", one.Number, err)
		}
		return visit(one)
	})
}

// rowsPerYield spares work on a few rows from giving way at all.
const rowsPerYield = 16

func decodeProfile(text []byte, into *subscriber.Profile) error {
	if err := json.Unmarshal(text, into); err != nil {
		return fmt.Errorf("the stored profile is damaged: %w", err)
	}
	return nil
}

func encodeProfile(profile subscriber.Profile) string {
	text, _ := json.Marshal(profile) // it has only strings and integers
	return string(text)
}

var (
	selectProfiles = manyRows{head: `SELECT number, profile FROM mrf_subscribers WHERE number IN`, columns: 1}
	deleteProfiles = manyRows{head: `DELETE FROM mrf_subscribers WHERE number IN`, columns: 1}
	// PostgreSQL refuses a number twice in one statement.
	putProfiles = manyRows{
		head: `INSERT INTO mrf_subscribers (number, profile) VALUES`, columns: 2,
		tail: `ON CONFLICT (number) DO UPDATE SET profile = excluded.profile`,
	}
)
