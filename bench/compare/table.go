package main

import (
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/bench"
)

type column struct {
	heading string
	text    func(row) string
}

func number(heading, format string, pick func(row) float64) column {
	return column{heading, func(r row) string { return fmt.Sprintf(format, pick(r)) }}
}

// ifKnown leaves out a zero.
func ifKnown(heading, format string, pick func(row) float64) column {
	return column{heading, func(r row) string {
		if pick(r) <= 0 {
			return "–"
		}
		return fmt.Sprintf(format, pick(r))
	}}
}

func (r *report) columns() []column {
	score, timing := r.score(), r.timing()
	columns := []column{
		number(score.heading, score.format, func(r row) float64 { return r.median(score.of) }),
		{"Range", func(r row) string {
			all := r.sorted(score.of)
			return strings.TrimRight(fmt.Sprintf(score.format, all[0]), "% ms") + "–" + fmt.Sprintf(score.format, all[len(all)-1])
		}},
		ifKnown("Ratio to the first", "%.2f", func(r row) float64 { return r.Ratio }),
	}
	columns = append(columns, r.costColumns()...)
	memory := "Memory a call"
	switch {
	case r.FindMax != "": // only steps with no fault count
	case r.isOfShortCalls():
		columns = append(columns,
			number("Calls a second", "%.0f", func(r row) float64 { return r.PerSecond }),
			number("Retransmissions, worst run", "%.0f", func(r row) float64 { return r.Retransmissions }),
			number("Failed, worst run", "%.0f", func(r row) float64 { return r.Failed }))
	default:
		columns = append(columns, column{"Delivered, worst run", row.delivery})
	}
	if r.isOfShortCalls() {
		memory = "Memory an ended call"
	}
	return append(columns,
		column{timing.heading, func(r row) string { return timing.text(r.figures) }},
		ifKnown(memory, "%.1f KB", func(r row) float64 { return r.Memory }))
}

func (r *report) costColumns() (columns []column) {
	if r.FindMax != "" {
		columns = append(columns, number("CPU there", "%.1f%%", row.cost))
	}
	if !r.Wire {
		return columns
	}
	if r.Streams > 0 && (r.SendBack || r.Flow == bench.Anchor) {
		columns = append(columns, number("Of the CPU, receiving in the kernel", "%.1f%%", func(r row) float64 { return r.Receive }))
	}
	if calls := float64(r.Streams); calls > 0 && r.FindMax == "" {
		columns = append(columns, number("CPU for 1000", "%.1f%%", func(r row) float64 { return r.median(figures.cost) * 1000 / calls }))
	}
	return append(columns,
		number("Generator", "%.1f%%", func(r row) float64 { return r.Generator }),
		number("Whole machine", "%.1f%%", func(r row) float64 { return r.Machine }))
}

func (r *report) markdown() string {
	var b strings.Builder
	columns := r.columns()
	b.WriteString("| Sender |")
	for _, c := range columns {
		fmt.Fprintf(&b, " %s |", c.heading)
	}
	b.WriteString("\n|---|" + strings.Repeat("--:|", len(columns)) + "\n")
	for _, row := range r.Rows {
		fmt.Fprintf(&b, "| %s |", row.Name)
		if row.Error != "" {
			b.WriteString(" failed |" + strings.Repeat(" |", len(columns)-1) + "\n")
			continue
		}
		for _, c := range columns {
			fmt.Fprintf(&b, " %s |", c.text(row))
		}
		b.WriteString("\n")
	}
	fmt.Fprintf(&b, "\n%s. %s.\n%s", r.method(), r.Hardware, r.inverseRatios())
	return b.String()
}

// inverseRatios turns round those that are below 1.
func (r *report) inverseRatios() (text string) {
	var first string
	for _, row := range r.Rows {
		if first == "" && row.Ratio > 0 {
			first = row.Name
		} else if row.Ratio > 0 && row.Ratio < 1 {
			text += fmt.Sprintf("The figure of %s is %.2f times that of %s.\n", first, 1/row.Ratio, row.Name)
		}
	}
	return text
}
