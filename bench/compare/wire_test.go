package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestTheWireComparisonOutlivesAContenderThatCannotStart(t *testing.T) {
	t.Parallel()
	testenv.Namespace(t)
	dir := t.TempDir()
	o := options{
		load: load{streams: 5, duration: time.Second, sendBack: true, wire: true}, rounds: 1, flow: bench.Announcement,
		only: "baseline,bare_xdp", baseline: filepath.Join(dir, "missing"), jsonFile: filepath.Join(dir, "runs.json"),
	}
	var table strings.Builder
	if err := run(t.Context(), o, &table, io.Discard); !strings.HasPrefix(fmt.Sprint(err), "baseline: cannot start") {
		t.Errorf("got %v, want the baseline's failure", err)
	}
	var r report
	if err := json.Unmarshal(readFile(t, o.jsonFile), &r); err != nil {
		t.Fatal(err)
	}
	if bare := r.Rows[1]; bare.Delivered == 0 || bare.Ratio != 1 || bare.Runs[0].Wrong > 0 ||
		!strings.Contains(table.String(), "| baseline | failed |") || !strings.Contains(table.String(), "Whole machine") {
		t.Errorf("%+v\n%s", bare, &table)
	}
}

func TestSearchFindsWhereEachBoundBreaks(t *testing.T) {
	const edge = 6300
	for name, beyond := range map[string]struct {
		figures figures
		err     error
	}{
		"a packet missing": {figures: figures{Delivered: 99.9999, passed: true}},
		"late packets":     {figures: figures{Delivered: 100, GapP99: 2, passed: true}},
		"a failed call":    {figures: figures{Delivered: 100}},
		"no start":         {err: errors.New("too many open files")},
	} {
		f, err := searching(func(_ context.Context, _ string, l load) (figures, error) {
			if l.streams > edge {
				return beyond.figures, beyond.err
			}
			return figures{CPU: float64(l.streams), Delivered: 100, passed: true}, nil
		}, bench.Streams, io.Discard)(t.Context(), "", load{streams: 2000})
		if err != nil || f.Most > edge || f.Most < edge*0.95 || f.CPU != f.Most {
			t.Errorf("%s: got %+v, %v", name, f, err)
		}
	}
}

func TestTablesOfEachScore(t *testing.T) {
	runs := func(f ...figures) []figures { return f }
	for want, r := range map[string]report{
		"| b | 90.0% | 90.0–90.0% | 3.00 | 20.0% | 45.0% | 25.0% | 99.0% |": {Streams: 2000, Wire: true, SendBack: true, Rows: []row{
			{Name: "a", Runs: runs(figures{CPU: 20, Receive: 10})}, {Name: "b", Runs: runs(figures{CPU: 70, Receive: 20, Generator: 25, Machine: 99})},
		}},
		"| b | 0.300 ms | 0.200–0.400 ms | 2.00 | 5000 | 7 | 0 |": {Rate: 5000, Rows: []row{
			{Name: "a", Runs: runs(figures{CPUPerCall: 0.15})},
			{Name: "b", Runs: runs(figures{CPUPerCall: 0.2, PerSecond: 5000}, figures{CPUPerCall: 0.4, PerSecond: 5000, Retransmissions: 7})},
		}},
		"The figure of a is 4.00 times that of b.": {Streams: 2000, FindMax: bench.Streams, Rows: []row{
			{Name: "a", Runs: runs(figures{Most: 12000})}, {Name: "b", Runs: runs(figures{Most: 3000})},
		}},
	} {
		r.summarize()
		if got := r.markdown(); !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, o := range map[string]options{
		`no contender "sems": want some of xdp, io_uring`: {only: "diago,sems"},
		"xdp needs --wire":     {only: "xdp"},
		"bare needs --streams": {only: "bare", load: load{rate: 100}},
		"want streams or rate": {findMax: "calls"},
		"holds no streams":     {findMax: bench.Rate, load: load{streams: 5}},
		"needs held calls":     {load: load{rate: 100, sendBack: true}},
	} {
		o.flow, o.rounds, o.duration = bench.Announcement, 1, time.Second
		if err := run(t.Context(), o, io.Discard, io.Discard); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
