package bench_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/bench"
)

func sample(label string) *bench.Report {
	return &bench.Report{
		Label: label, Flow: bench.Announcement, Streams: 2000, Seconds: 10, MaxGapMillis: 2,
		Calls:  &bench.Calls{Placed: 2000, Failed: 1, Failures: map[string]int{"500 \x1b[2J": 1}},
		Server: &bench.Cost{CPUPercent: 30, CPUPer1000Streams: 15},
		Packets: &bench.Packets{
			Expected: 1_000_000, Delivered: 999_999,
			GapError: bench.Distribution{Curve: []bench.Point{{Percentile: 50}, {Percentile: 99, Millis: 1}}},
		},
	}
}

func TestTable(t *testing.T) {
	t.Parallel()
	var table strings.Builder
	if err := sample("mrf").WriteTable(&table); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"(99.999%)", "15.0% for 1000 streams", "user-space timestamps", "1: 500 \ufffd[2J"} {
		if !strings.Contains(table.String(), want) {
			t.Errorf("no %q in\n%s", want, &table)
		}
	}
}

func TestJSONReadsBack(t *testing.T) {
	t.Parallel()
	var text bytes.Buffer
	var read bench.Report
	if err := sample("mrf").WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text.Bytes(), &read); err != nil || !reflect.DeepEqual(&read, sample("mrf")) {
		t.Errorf("%v in %s", err, &text)
	}
}

func TestChartDrawsEachReport(t *testing.T) {
	t.Parallel()
	var image bytes.Buffer
	if err := bench.WriteSVG(&image, sample("mrf"), sample("<a> & b"), &bench.Report{Label: "empty"}); err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Texts  []string   `xml:"text"`
		Curves []struct{} `xml:"polyline"`
	}
	err := xml.Unmarshal(image.Bytes(), &svg)
	if err != nil || len(svg.Curves) != 2 || !slices.Contains(svg.Texts, "<a> & b") || slices.Contains(svg.Texts, "Memory a call") ||
		strings.Contains(image.String(), "NaN") || strings.Contains(image.String(), "Inf") {
		t.Errorf("%v in %s", err, &image)
	}
}
