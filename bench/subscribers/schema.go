package main

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
)

// schema keeps a run's subscribers apart from whatever else a PostgreSQL database holds.
type schema struct {
	name string
	// url leads a server to it.
	url string
}

func createSchema(ctx context.Context, database string) (schema, error) {
	u, err := url.Parse(database)
	if err != nil || !strings.HasPrefix(u.Scheme, "postgres") {
		return schema{}, errors.New("want a database such as postgres://mrf@localhost/mrf")
	}
	name := "mrf_bench_" + strings.ToLower(rand.Text())
	query := u.Query()
	query.Set("search_path", name)
	u.RawQuery = query.Encode()
	s := schema{name, u.String()}
	return s, s.execute(ctx, "CREATE SCHEMA "+s.name)
}

func (s schema) drop(ctx context.Context) error {
	return s.execute(ctx, "DROP SCHEMA "+s.name+" CASCADE")
}

func (s schema) execute(ctx context.Context, statement string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, s.url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}
