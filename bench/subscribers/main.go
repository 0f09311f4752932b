// Command subscribers measures mrf with a million subscribers: how soon they are imported, what they add to a
// start and to a call, and how fast they can be changed. It needs Linux. docs/bench.md has the methods.
//
//	go build ./cmd/mrf && go run ./bench/subscribers --program ./mrf
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
)

type options struct {
	program, database, dir              string
	subscribers, rate, streams, writers int
	trials                              int
	window                              time.Duration
}

func main() {
	var o options
	flag.StringVar(&o.program, "program", "./mrf", "measure the mrf binary in this `file`")
	flag.StringVar(&o.database, "database", "", "use PostgreSQL at this `URL`, in a schema that lasts for the run; otherwise SQLite")
	flag.StringVar(&o.dir, "dir", "", "keep the servers' state under this `folder`, in place of the temporary one")
	flag.IntVar(&o.subscribers, "subscribers", 1_000_000, "subscribers to import")
	flag.IntVar(&o.rate, "rate", 300, "calls a second while set-up is timed, half of them for subscribers")
	flag.IntVar(&o.streams, "streams", 500, "streams that play while profiles are changed")
	flag.IntVar(&o.writers, "writers", 16, "clients that change profiles at once")
	flag.IntVar(&o.trials, "trials", 100, "changes that are followed to the next call, for each node")
	flag.DurationVar(&o.window, "duration", 30*time.Second, "how long set-up is timed, and how long profiles are changed")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "subscribers:", err)
		os.Exit(1)
	}
}

// bench is one run.
type bench struct {
	options
	table  *targets.Table
	callee *callee
}

func run(ctx context.Context, o options, out io.Writer) (err error) {
	if o.subscribers > maxSubscribers || min(o.subscribers, o.streams, o.writers, o.trials) < 1 || o.calls() < 2 {
		return fmt.Errorf("want 1 to %d subscribers, at least one stream, writer and trial, and time for two calls", maxSubscribers)
	}
	b := &bench{options: o}
	if b.dir, err = os.MkdirTemp(o.dir, "mrf-subscribers-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	store := "SQLite"
	if o.database != "" {
		schema, failure := createSchema(ctx, o.database)
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, schema.drop(context.WithoutCancel(ctx))) }()
		store, b.database = "PostgreSQL", schema.url
	}
	if err := b.writeTunes(); err != nil {
		return err
	}
	if b.callee, err = listen(); err != nil {
		return err
	}
	defer b.callee.Close()

	fmt.Fprintf(out, "%d subscribers on %s\n\n", o.subscribers, store)
	b.table = targets.NewTable(out)
	if err := b.withNode(ctx, "first", b.measureImport); err != nil {
		return err
	}
	if err := b.withNode(ctx, "first", b.measureStart, b.measureSetUp, b.measureChanges, b.measureReach); err != nil {
		return err
	}
	return b.table.Err()
}
