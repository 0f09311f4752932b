// Package targets prints a benchmark's figures beside their targets.
package targets

import (
	"errors"
	"fmt"
	"io"
	"time"
)

var ErrMissed = errors.New("a target was missed")

// Table prints each row as soon as it is measured, in Markdown.
type Table struct {
	out    io.Writer
	missed bool
}

func NewTable(out io.Writer) *Table {
	fmt.Fprint(out, "| What | Measured | Target |\n|---|---|---|\n")
	return &Table{out: out}
}

// Note adds a row that has no target.
func (t *Table) Note(what, measured string) { t.Row(what, measured, "", true) }

func (t *Table) Row(what, measured, target string, met bool) {
	if !met {
		t.missed, target = true, target+": **missed**"
	}
	fmt.Fprintf(t.out, "| %s | %s | %s |\n", what, measured, target)
}

func (t *Table) Time(what string, measured, target time.Duration) {
	t.Row(what, Rounded(measured), target.String(), measured <= target)
}

// Err is ErrMissed if any row's target was.
func (t *Table) Err() error {
	if t.missed {
		return ErrMissed
	}
	return nil
}

func Rounded(d time.Duration) string {
	if d < time.Second {
		return d.Round(100 * time.Microsecond).String()
	}
	return d.Round(10 * time.Millisecond).String()
}

func Megabytes(size int64) string { return fmt.Sprintf("%.0f MB", float64(size)/1e6) }
