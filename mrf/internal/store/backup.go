package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/ims-mrf/mrf/config"
)

var errNoStore = errors.New("there is no store: set state.dir (--state) or state.database")

// Backup writes each area as it is at one instant. Servers may be using the store meanwhile.
func Backup(ctx context.Context, state config.State, w io.Writer) (summary string, err error) {
	source, err := OpenToRead(ctx, state)
	if err != nil {
		return "", err
	}
	defer source.Close()
	file, err := newBackupFile()
	if err != nil {
		return "", err
	}
	defer file.remove()
	summary, err = copyAreas(ctx, areas, source, file)
	if err != nil {
		return "", fmt.Errorf("cannot copy the store (%s) to %s: %w", source.backend, file.dir, err)
	}
	return summary, file.send(w)
}

// Restore replaces each area that a backup has, whole or not at all. Servers may be using the store
// meanwhile, as they do during an import.
func Restore(ctx context.Context, state config.State, r io.Reader) (summary string, err error) {
	b, err := backendOf(state)
	if b == nil {
		return "", cmp.Or(err, errNoStore)
	}
	file, err := newBackupFile()
	if err != nil {
		return "", err
	}
	defer file.remove()
	present, err := file.receive(ctx, r)
	if err != nil {
		return "", fmt.Errorf("the backup cannot be used: %w", err)
	}
	source, err := prepared(ctx, file) // which migrates the copy of an earlier release's
	if err != nil {
		return "", err
	}
	defer source.Close()
	summary, err = copyAreas(ctx, present, source, b)
	if err != nil {
		return "", withRemedy(named(b, err))
	}
	return summary, nil
}

// withRemedy is for a restore, which cannot write over damage.
func withRemedy(err error) error {
	if isDamaged(err) {
		return fmt.Errorf("%w: stop the server, move that folder away, and restore again", err)
	}
	return err
}

// copyAreas makes or migrates its target first. The summary has the number of rows in each area.
func copyAreas(ctx context.Context, areas []*area, source *Store, to backend) (summary string, err error) {
	target, err := prepared(ctx, to)
	if err != nil {
		return "", err
	}
	defer target.Close()
	var counts []string
	for _, a := range areas {
		rows, err := target.replace(ctx, a, source)
		if err != nil {
			return "", fmt.Errorf("%s: %w", a.name, err)
		}
		counts = append(counts, fmt.Sprintf("%s: %d", a.name, rows))
	}
	return strings.Join(counts, ", "), nil
}

// prepared is for a command, which unlike a server cannot go on without its database.
func prepared(ctx context.Context, b backend) (*Store, error) {
	s, err := connect(b, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	if err := s.prepare(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// replace gives an area the rows that it has in source.
func (s *Store) replace(ctx context.Context, a *area, source *Store) (count int, err error) {
	ctx, job := s.startJob(ctx)
	defer job.end()
	reader, _ := source.poolsOf(a)
	from, err := reader.BeginTx(ctx, &sql.TxOptions{ReadOnly: true, Isolation: source.backend.dialect().snapshot})
	if err != nil {
		return 0, err
	}
	defer rollBack(from)
	_, writer := s.poolsOf(a)
	to, err := s.awaitTurn(ctx, writer, a.name)
	if err != nil {
		return 0, err
	}
	defer rollBack(to)
	for _, t := range a.tables {
		if _, err := to.ExecContext(ctx, `DELETE FROM `+t.name); err != nil {
			return 0, err
		}
		insert := manyRows{head: fmt.Sprintf(`INSERT INTO %s (%s) VALUES`, t.name, strings.Join(t.columns, ", ")), columns: len(t.columns)}
		err := readTable(ctx, from, t, func(values []any) error {
			job.progress()
			count += len(values) / len(t.columns)
			return insert.exec(ctx, s.backend.dialect(), to, values)
		})
		if err != nil {
			return 0, err
		}
	}
	return count, to.Commit()
}

// readTable gives write the values of many rows at a time, in the order of the first column.
func readTable(ctx context.Context, tx *sql.Tx, t table, write func(values []any) error) error {
	const rowsAtOnce = 4000
	width := len(t.columns)
	values, row := make([]any, 0, rowsAtOnce*width), make([]any, width)
	err := eachRow(ctx, tx, fmt.Sprintf(`SELECT %s FROM %s ORDER BY 1`, strings.Join(t.columns, ", "), t.name), nil, func(rows *sql.Rows) error {
		if len(values) == cap(values) {
			if err := write(values); err != nil {
				return err
			}
			values = values[:0]
		}
		for i := range row {
			values = append(values, nil)
			row[i] = &values[len(values)-1]
		}
		return rows.Scan(row...)
	})
	if err != nil {
		return err
	}
	return write(values)
}
