// Command compare measures mrf and its rivals, one after the other under the same load: announcements
// against diago and bare senders, ringback against an older mrf, SRTP against RTP, or anchored calls
// against rtpengine. It needs Linux.
//
//	go run ./bench/compare --svg compare.svg
//	go run ./bench/compare --flow anchor --streams 500
//	go run ./bench/compare --wire --only xdp,diago --find-max streams
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/bench/internal/usage"
)

type options struct {
	load
	rounds            int
	svgFile, jsonFile string
	flow              bench.Flow
	baseline, only    string
	findMax           bench.Quantity
}

func main() {
	var o options
	flag.StringVar((*string)(&o.flow), "flow", string(bench.Announcement), "what to compare: announcement, ringback, srtp or anchor")
	flag.StringVar(&o.baseline, "baseline", "", "also measure the mrf binary in this `file`")
	flag.StringVar(&o.only, "only", "", "measure only the contenders in this `list`, such as xdp,diago; ratios are to the first")
	flag.BoolVar(&o.wire, "wire", false, "put contenders and callers in two network namespaces, as root")
	flag.IntVar(&o.streams, "streams", 0, "calls to hold (default 2000, or none if -rate is given)")
	flag.IntVar(&o.rate, "rate", 0, "calls to place a second; without -streams, short calls throughout (default 1000)")
	flag.StringVar((*string)(&o.findMax), "find-max", "", "search for the most streams, or the highest rate, that each contender carries: streams or rate")
	flag.DurationVar(&o.duration, "duration", 10*time.Second, "length of each measured window")
	flag.IntVar(&o.rounds, "rounds", 3, "interleaved runs of each sender, of which the median counts")
	flag.BoolVar(&o.sendBack, "send-back", false, "have each caller send 50 packets a second")
	flag.StringVar(&o.svgFile, "svg", "", "write a chart to this `file`")
	flag.StringVar(&o.jsonFile, "json", "", "write every run's figures to this `file`")
	flag.Parse()
	debug.SetGCPercent(400) // as mrf bench does
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "compare:", err)
		os.Exit(1)
	}
}

// complete fills in the defaults. After it, a run of short calls is one with no streams.
func (o *options) complete() error {
	switch {
	case o.streams < 0 || o.rate < 0 || o.rounds < 1 || o.duration < 100*time.Millisecond:
		return errors.New("want no negative load, at least 1 round, and a duration of 100ms")
	case o.findMax != "" && o.findMax != bench.Streams && o.findMax != bench.Rate:
		return fmt.Errorf("cannot search for %q: want streams or rate", o.findMax)
	case o.findMax == bench.Rate && o.streams > 0:
		return errors.New("a search for the rate holds no streams")
	case o.findMax == bench.Rate:
		o.rate = cmp.Or(o.rate, 1000)
	case o.findMax == bench.Streams || o.rate == 0:
		o.streams = cmp.Or(o.streams, 2000)
	}
	if o.sendBack && o.streams == 0 {
		return errors.New("sending back needs held calls: give a number of streams")
	}
	return nil
}

// run reports on the others even if a contender fails.
func run(ctx context.Context, o options, out, progress io.Writer) error {
	if err := o.complete(); err != nil {
		return err
	}
	contenders, err := choose(o)
	if err != nil {
		return err
	}
	if runtime.GOOS != "linux" {
		return errors.New("the comparison needs Linux")
	}
	// Each run makes its own. This one tells of missing privileges once, and before the builds.
	bed, err := testbed.Open(o.wire)
	if err != nil {
		return err
	}
	bed.Close()
	dir, err := os.MkdirTemp("", "mrf-compare-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	r := &report{
		Hardware: hardware(), Flow: o.flow, Streams: o.streams, Rate: o.rate, FindMax: o.findMax,
		Seconds: o.duration.Seconds(), Rounds: o.rounds, SendBack: o.sendBack, Wire: o.wire,
	}
	r.Rows, err = race(ctx, dir, contenders, o, progress)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	r.summarize()
	fmt.Fprint(out, r.markdown())
	return errors.Join(err, save(o.svgFile, r.writeSVG), save(o.jsonFile, r.writeJSON))
}

// race takes the contenders in turn, so that a noisy minute is shared out.
func race(ctx context.Context, dir string, contenders []contender, o options, progress io.Writer) (rows []row, failures error) {
	fmt.Fprintln(progress, "Building.")
	built := map[string]error{"": nil}
	for _, c := range contenders {
		if _, tried := built[c.source]; !tried {
			built[c.source] = build(ctx, dir, c.source)
		}
	}
	rows = make([]row, len(contenders))
	for round := range o.rounds {
		for i, c := range contenders {
			if rows[i].Name = c.name; rows[i].Error != "" || ctx.Err() != nil {
				continue
			}
			fmt.Fprintf(progress, "Round %d of %d: %s\n", round+1, o.rounds, c.name)
			f, err := figures{}, built[c.source]
			if err == nil {
				f, err = o.measure(ctx, dir, c, progress)
			}
			if err != nil {
				fmt.Fprintln(progress, "  failed")
				rows[i].Error, failures = err.Error(), errors.Join(failures, fmt.Errorf("%s: %w", c.name, err))
				continue
			}
			rows[i].Runs = append(rows[i].Runs, f)
			if f.Wrong > 0 {
				failures = errors.Join(failures, fmt.Errorf("%s: %d packets had a wrong payload or checksum", c.name, f.Wrong))
			}
		}
	}
	return rows, failures
}

func (o *options) measure(ctx context.Context, dir string, c contender, progress io.Writer) (figures, error) {
	if o.findMax != "" {
		return searching(c.run, o.findMax, progress)(ctx, dir, o.load)
	}
	f, err := c.run(ctx, dir, o.load)
	if err == nil {
		fmt.Fprintf(progress, "  %s\n", f.summary(o.load))
	}
	return f, err
}

func hardware() string {
	release, _ := os.ReadFile("/proc/sys/kernel/osrelease") // left out if unknown
	kernel, _, _ := strings.Cut(strings.TrimSpace(string(release)), "-")
	return fmt.Sprintf("%d cores of %s, Linux %s, %s", runtime.NumCPU(), usage.Processor(), kernel, runtime.Version())
}

func (r *report) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func save(name string, write func(io.Writer) error) error {
	if name == "" {
		return nil
	}
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
