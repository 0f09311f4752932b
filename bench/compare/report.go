package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/bench"
)

// figures are what one run measured. CPU is in percent of one core.
type figures struct {
	CPU       float64 `json:"cpu_percent"`
	Receive   float64 `json:"receive_cpu_percent,omitzero"` // in the kernel, on top of CPU
	Generator float64 `json:"generator_cpu_percent"`
	Machine   float64 `json:"machine_busy_percent"`
	Memory    float64 `json:"memory_per_call_kb,omitzero"` // zero without calls
	Most      float64 `json:"most,omitzero"`               // of a search

	// Of held calls.
	Delivered float64 `json:"delivered_percent"`
	GapP99    float64 `json:"gap_error_p99_ms"`
	DelayP50  float64 `json:"delay_p50_ms,omitzero"` // of a relay
	DelayP99  float64 `json:"delay_p99_ms,omitzero"`

	// Of short calls.
	CPUPerCall      float64 `json:"cpu_ms_per_call,omitzero"`
	PerSecond       float64 `json:"calls_per_second,omitzero"`
	SetupP99        float64 `json:"setup_p99_ms,omitzero"`
	Failed          float64 `json:"failed_calls,omitzero"`
	Retransmissions float64 `json:"retransmissions,omitzero"`

	// Of single runs only.
	Wrong  int64    `json:"wrong_packets,omitzero"`
	Notes  []string `json:"notes,omitempty"`
	passed bool
}

// delivery rounds down, so that 100% means every packet.
func (f figures) delivery() string { return fmt.Sprintf("%.2f%%", math.Floor(f.Delivered*100)/100) }

// cost is all that the server's side spent on streams.
func (f figures) cost() float64 { return f.CPU + f.Receive }

func (f figures) summary(l load) string {
	text := fmt.Sprintf("%.1f%% CPU, %s delivered, p99 gap error %.2f ms", f.cost(), f.delivery(), f.GapP99)
	if l.streams == 0 {
		text = fmt.Sprintf("%.3f ms of CPU a call, %.0f retransmissions", f.CPUPerCall, f.Retransmissions)
	}
	return strings.Join(append([]string{text}, f.Notes...), "\n    ")
}

// row sums up a contender's runs: the medians, but the worst of what should never go wrong.
type row struct {
	Name string `json:"name"`
	figures
	// Ratio is to the first row that ran, in the report's score.
	Ratio float64   `json:"cpu_ratio,omitzero"`
	Runs  []figures `json:"runs"`
	Error string    `json:"error,omitempty"`
}

type report struct {
	Hardware string         `json:"hardware"`
	Flow     bench.Flow     `json:"flow"`
	Streams  int            `json:"streams"`
	Rate     int            `json:"rate,omitzero"`
	FindMax  bench.Quantity `json:"find_max,omitempty"`
	Seconds  float64        `json:"seconds"`
	Rounds   int            `json:"rounds"`
	SendBack bool           `json:"send_back"`
	Wire     bool           `json:"wire,omitzero"`
	Rows     []row          `json:"rows"`
}

func (r *report) isOfShortCalls() bool { return r.Streams == 0 && r.Rate > 0 }

// score is the figure by which contenders are ranked.
type score struct {
	heading, unit string
	format        string
	of            func(figures) float64
}

func (r *report) score() score {
	most := func(f figures) float64 { return f.Most }
	switch {
	case r.FindMax == bench.Rate:
		return score{"Most calls a second", "calls a second", "%.0f", most}
	case r.FindMax != "":
		return score{"Most " + r.held(), r.held(), "%.0f", most}
	case r.isOfShortCalls():
		return score{"CPU a call", "milliseconds", "%.3f ms", func(f figures) float64 { return f.CPUPerCall }}
	}
	return score{"CPU (100% is a core)", "percent of one core", "%.1f%%", figures.cost}
}

func (r *report) summarize() {
	var first float64
	for i := range r.Rows {
		row := &r.Rows[i]
		if row.Error != "" {
			continue
		}
		row.summarize()
		score := row.median(r.score().of)
		if first == 0 {
			first = score
		}
		if first > 0 {
			row.Ratio = score / first
		}
	}
}

func (r *row) summarize() {
	r.figures = figures{
		CPU:             r.median(func(f figures) float64 { return f.CPU }),
		Receive:         r.median(func(f figures) float64 { return f.Receive }),
		Generator:       r.median(func(f figures) float64 { return f.Generator }),
		Machine:         r.median(func(f figures) float64 { return f.Machine }),
		Memory:          r.median(func(f figures) float64 { return f.Memory }),
		Most:            r.median(func(f figures) float64 { return f.Most }),
		Delivered:       slices.Min(r.sorted(func(f figures) float64 { return f.Delivered })),
		GapP99:          r.median(func(f figures) float64 { return f.GapP99 }),
		DelayP50:        r.median(func(f figures) float64 { return f.DelayP50 }),
		DelayP99:        r.median(func(f figures) float64 { return f.DelayP99 }),
		CPUPerCall:      r.median(func(f figures) float64 { return f.CPUPerCall }),
		PerSecond:       r.median(func(f figures) float64 { return f.PerSecond }),
		SetupP99:        r.median(func(f figures) float64 { return f.SetupP99 }),
		Failed:          slices.Max(r.sorted(func(f figures) float64 { return f.Failed })),
		Retransmissions: slices.Max(r.sorted(func(f figures) float64 { return f.Retransmissions })),
	}
}

func (r *row) sorted(pick func(figures) float64) []float64 {
	var values []float64
	for _, run := range r.Runs {
		values = append(values, pick(run))
	}
	slices.Sort(values)
	return values
}

// median is zero with no runs.
func (r *row) median(pick func(figures) float64) float64 {
	sorted := r.sorted(pick)
	if len(sorted) == 0 {
		return 0
	}
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func (r *report) held() string {
	if r.Flow == bench.Anchor {
		return "relayed calls"
	}
	return "streams"
}

func (r *report) method() string {
	where, callers := "loopback", "silent callers"
	if r.Wire {
		where = "the wire"
	}
	if r.Flow == bench.Anchor {
		callers = "both parties sending"
	} else if r.SendBack {
		callers = "callers sending RTP"
	}
	var load string
	switch {
	case r.FindMax == bench.Rate:
		load = fmt.Sprintf("The most %s calls a second on %s with no retransmission", r.Flow, where)
	case r.FindMax != "":
		load = fmt.Sprintf("The most %s of PCMU on %s with every packet delivered and p99 gap error under %d ms, %s", r.held(), where, maxGapMillis, callers)
	case r.isOfShortCalls():
		load = fmt.Sprintf("%d %s calls a second on %s", r.Rate, r.Flow, where)
	default:
		load = fmt.Sprintf("%d %s of PCMU on %s, %s", r.Streams, r.held(), where, callers)
	}
	return fmt.Sprintf("%s, median of %d × %g s", load, r.Rounds, r.Seconds)
}

// timing is how a contender's punctuality is told: a sender's by its gaps, and a relay's by its delay.
type timing struct {
	heading, title string
	p99            func(figures) float64
	text           func(figures) string
}

func (r *report) timing() timing {
	switch {
	case r.isOfShortCalls():
		return timing{
			"p99 set-up time", "Set-up time at p99", func(f figures) float64 { return f.SetupP99 },
			func(f figures) string { return fmt.Sprintf("%.2f ms", f.SetupP99) },
		}
	case r.Flow == bench.Anchor:
		return timing{
			"One-way delay, p50 and p99", "One-way delay at p99", func(f figures) float64 { return f.DelayP99 },
			func(f figures) string { return fmt.Sprintf("%.2f, %.2f ms", f.DelayP50, f.DelayP99) },
		}
	}
	return timing{
		"p99 gap error", "Gap error at p99", func(f figures) float64 { return f.GapP99 },
		func(f figures) string { return fmt.Sprintf("%.2f ms", f.GapP99) },
	}
}
