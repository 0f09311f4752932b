package store

import (
	"context"
	"database/sql"
	"time"
)

// Switch overrides what the configuration says of one rule.
type Switch struct {
	Rule    string
	Enabled bool
	// Percent is the share of calls to which the rule applies.
	Percent int
	// Changed is kept to the microsecond, and comes back in UTC. PutSwitch takes zero for now.
	Changed time.Time
}

// Switches returns all, by the name of their rule. No work on subscribers delays it, nor the two below.
func (s *Store) Switches(ctx context.Context) (all []Switch, err error) {
	err = s.request(ctx, func(ctx context.Context) error {
		const query = `SELECT rule, enabled, percent, changed FROM mrf_switches ORDER BY rule`
		return eachRow(ctx, s.pools[forReadingSwitches], query, nil, func(rows *sql.Rows) error {
			var one Switch
			var changed int64
			err := rows.Scan(&one.Rule, &one.Enabled, &one.Percent, &changed)
			one.Changed = time.UnixMicro(changed).UTC()
			all = append(all, one)
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// PutSwitch adds or replaces a rule's switch.
func (s *Store) PutSwitch(ctx context.Context, one Switch) error {
	if one.Changed.IsZero() {
		one.Changed = time.Now()
	}
	return s.changeSwitch(ctx, `INSERT INTO mrf_switches (rule, enabled, percent, changed) VALUES ($1, $2, $3, $4)
		ON CONFLICT (rule) DO UPDATE SET enabled = excluded.enabled, percent = excluded.percent, changed = excluded.changed`,
		one.Rule, one.Enabled, one.Percent, one.Changed.UnixMicro())
}

// DeleteSwitch succeeds also if the rule has none.
func (s *Store) DeleteSwitch(ctx context.Context, rule string) error {
	return s.changeSwitch(ctx, `DELETE FROM mrf_switches WHERE rule = $1`, rule)
}

func (s *Store) changeSwitch(ctx context.Context, statement string, args ...any) error {
	return s.request(ctx, func(ctx context.Context) error {
		_, err := s.pools[forSwitching].ExecContext(ctx, statement, args...)
		return err
	})
}
