package main

import (
	"errors"
	"fmt"
	"io"
	"time"
)

var errMissed = errors.New("a target was missed")

// table prints each row as soon as it is measured, in Markdown.
type table struct {
	out    io.Writer
	missed bool
}

func newTable(out io.Writer) *table {
	fmt.Fprint(out, "| What | Measured | Target |\n|---|---|---|\n")
	return &table{out: out}
}

// note adds a row that has no target.
func (t *table) note(what, measured string) { t.row(what, measured, "", true) }

func (t *table) row(what, measured, target string, met bool) {
	if !met {
		t.missed, target = true, target+": **missed**"
	}
	fmt.Fprintf(t.out, "| %s | %s | %s |\n", what, measured, target)
}

func (t *table) time(what string, measured, target time.Duration) {
	t.row(what, rounded(measured), target.String(), measured <= target)
}

func (t *table) err() error {
	if t.missed {
		return errMissed
	}
	return nil
}

func rounded(d time.Duration) string {
	if d < time.Second {
		return d.Round(100 * time.Microsecond).String()
	}
	return d.Round(10 * time.Millisecond).String()
}

func megabytes(size int64) string { return fmt.Sprintf("%.0f MB", float64(size)/1e6) }
