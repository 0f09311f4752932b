package store

import (
	"context"
	"database/sql"
	"slices"
	"strconv"
	"strings"
)

// querier is a pool or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// eachRow runs a query, and calls scan at each row of the result.
func eachRow(ctx context.Context, q querier, query string, args []any, scan func(*sql.Rows) error) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// A manyRows is a statement about any number of rows, whose values go between its head and its tail.
type manyRows struct {
	head, tail string
	// columns is how many values a row has. With more than one, each row is in parentheses.
	columns int
}

// each cuts the statement into as many as the dialect needs.
func (m manyRows) each(d *dialect, values []any, run func(statement string, args []any) error) error {
	statement, length := "", 0
	for args := range slices.Chunk(values, d.rowsPerStatement*m.columns) {
		if len(args) != length {
			statement, length = m.text(len(args)), len(args)
		}
		if err := run(statement, args); err != nil {
			return err
		}
	}
	return nil
}

func (m manyRows) exec(ctx context.Context, d *dialect, tx *sql.Tx, values []any) error {
	return m.each(d, values, func(statement string, args []any) error {
		_, err := tx.ExecContext(ctx, statement, args...)
		return err
	})
}

func (m manyRows) text(values int) string {
	var b strings.Builder
	b.WriteString(m.head + " (")
	for i := range values {
		switch {
		case i == 0:
		case m.columns > 1 && i%m.columns == 0:
			b.WriteString("),(")
		default:
			b.WriteByte(',')
		}
		b.WriteByte('$')
		b.WriteString(strconv.Itoa(i + 1))
	}
	b.WriteString(") " + m.tail)
	return b.String()
}
