// Command library measures mrf with a carrier's library of three-minute songs: how soon it is ready, how
// soon a song begins, and how much memory it takes. It needs Linux. docs/bench.md has the methods.
//
//	go build ./cmd/mrf && go run ./bench/library --program ./mrf
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
)

type options struct {
	program, dir, only      string
	songs, calls, memoryMiB int
	length, hold, settle    time.Duration
}

func main() {
	var o options
	flag.StringVar(&o.program, "program", "./mrf", "measure the mrf binary in this `file`")
	flag.StringVar(&o.dir, "dir", "", "keep the songs and the calls' cache in this `folder`, for the next run with the same sizes")
	flag.StringVar(&o.only, "only", "start,first,calls", "the parts to measure")
	flag.IntVar(&o.songs, "songs", 20_000, "songs in the library")
	flag.DurationVar(&o.length, "length", 3*time.Minute, "length of each song")
	flag.IntVar(&o.calls, "calls", 2000, "calls at once, each on a song of its own")
	flag.DurationVar(&o.hold, "hold", 30*time.Second, "how much of its song each of those calls hears")
	flag.IntVar(&o.memoryMiB, "memory", 256, "prompts.memory, in `MiB`")
	flag.DurationVar(&o.settle, "settle", time.Minute, "longest wait for a server to finish its background work")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "library:", err)
		os.Exit(1)
	}
}

// bench is one run.
type bench struct {
	options
	table *targets.Table
}

var parts = map[string]func(*bench, context.Context) error{
	"start": (*bench).measureStart, "first": (*bench).measureFirstPackets, "calls": (*bench).measureCalls,
}

func run(ctx context.Context, o options, out io.Writer) (err error) {
	if o.calls < 1 || o.songs < max(10, o.calls) || o.songs > math.MaxUint16 || o.hold < packetTime || o.length < 2*o.hold {
		return errors.New("want 10 to 65,535 songs, a song for each call, and a hold from 20ms to half a song's length")
	}
	if o.dir == "" {
		if o.dir, err = os.MkdirTemp("", "mrf-library-"); err != nil {
			return err
		}
		defer os.RemoveAll(o.dir)
	}
	b := &bench{options: o}
	if err := b.writeSongs(); err != nil {
		return err
	}
	fmt.Fprintf(out, "%d songs of %v\n\n", o.songs, o.length)
	b.table = targets.NewTable(out)
	for name := range strings.SplitSeq(o.only, ",") {
		measure := parts[name]
		if measure == nil {
			return fmt.Errorf("there is no part %q: want start, first or calls", name)
		}
		if failure := measure(b, ctx); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", name, failure))
		}
	}
	return errors.Join(err, b.table.Err())
}
