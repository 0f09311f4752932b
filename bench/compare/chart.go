package main

import (
	"fmt"
	"io"

	"github.com/ims-mrf/mrf/bench/internal/chart"
)

func (r *report) writeSVG(w io.Writer) error {
	c := chart.Chart{Title: r.method(), Subtitle: r.Hardware}
	score, timing := r.score(), r.timing()
	scores := chart.Bars{Title: score.heading, Unit: score.unit}
	times := chart.Bars{Title: timing.title, Unit: "milliseconds"}
	for i, row := range r.Rows {
		c.Series = append(c.Series, row.Name)
		value, note := row.median(score.of), row.delivery()+" delivered"
		if r.isOfShortCalls() {
			note = fmt.Sprintf("%.0f retransmissions", row.Retransmissions)
		}
		scores.Add(chart.Bar{Series: i, Name: row.Name, Value: value, Text: fmt.Sprintf(score.format, value), Note: note})
		p99 := timing.p99(row.figures)
		times.Add(chart.Bar{Series: i, Name: row.Name, Value: p99, Text: fmt.Sprintf("%.2f ms", p99)})
	}
	c.Bars = []chart.Bars{scores, times}
	return c.Write(w)
}
