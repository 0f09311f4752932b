package main

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench"
)

func TestEveryContenderDelivers(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the comparison needs Linux")
	}
	if os.Getenv("CI") != "true" {
		t.Skip("this downloads diago: set CI=true to run it")
	}
	if testing.Short() {
		t.Skip("this builds three programs")
	}
	dir := t.TempDir()
	o := options{
		load: load{streams: 5, duration: 2 * time.Second, sendBack: true}, rounds: 1, flow: bench.Announcement,
		svgFile: filepath.Join(dir, "chart.svg"), jsonFile: filepath.Join(dir, "runs.json"),
	}
	var table strings.Builder
	err := run(t.Context(), o, &table, io.Discard)
	if err != nil && strings.Contains(err.Error(), "io_uring_setup") {
		t.Skipf("no io_uring: %v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	var r report
	if err := json.Unmarshal(readFile(t, o.jsonFile), &r); err != nil || len(r.Rows) != 6 {
		t.Fatalf("JSON with %d rows: %v", len(r.Rows), err)
	}
	chart := readFile(t, o.svgFile)
	if err := xml.Unmarshal(chart, new(struct{})); err != nil {
		t.Errorf("the chart is not XML: %v", err)
	}
	for _, row := range r.Rows {
		// The margin is for stalls of the machine.
		if f := row.Runs[0]; f.Delivered < 25 || f.Wrong > 0 || f.CPU <= 0 {
			t.Errorf("%s: %+v", row.Name, f)
		}
		if !strings.Contains(table.String(), row.Name) || !strings.Contains(string(chart), row.Name) {
			t.Errorf("%s is missing from the table or the chart", row.Name)
		}
	}
}

func readFile(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTableHasMediansAndTheWorstDelivery(t *testing.T) {
	r := report{Rows: []row{
		{Name: "a", Runs: []figures{{CPU: 90, Delivered: 100, GapP99: 1}, {CPU: 10, Delivered: 99.999, GapP99: 9}, {CPU: 20, Delivered: 100, GapP99: 2}}},
		{Name: "b", Runs: []figures{{CPU: 60, Delivered: 100, Memory: 40}, {CPU: 80, Delivered: 100, Memory: 50}}},
		{Name: "c", Error: "broken"},
	}}
	r.summarize()
	for _, want := range []string{
		"| a | 20.0% | 10.0–90.0% | 1.00 | 99.99% | 2.00 ms | – |",
		"| b | 70.0% | 60.0–80.0% | 3.50 | 100.00% | 0.00 ms | 45.0 KB |",
		"| c | failed |",
	} {
		if got := r.markdown(); !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
}
