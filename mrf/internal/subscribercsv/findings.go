package subscribercsv

import (
	"fmt"
	"strings"
)

const (
	maxProblems = 100
	maxWarnings = 30
)

// Problem is one reason why a file cannot be imported.
type Problem struct {
	// Row is as a spreadsheet numbers it, or 0 for the file as a whole.
	Row     int    `json:"row,omitempty"`
	Column  string `json:"column,omitempty"`
	Value   string `json:"value,omitempty"`
	Problem string `json:"problem"`
}

func (p Problem) String() string {
	switch {
	case p.Row == 0:
		return p.Problem
	case p.Column == "":
		return fmt.Sprintf("row %d: %s", p.Row, p.Problem)
	}
	return fmt.Sprintf("row %d, column %s: %s", p.Row, p.Column, p.Problem)
}

// Findings are a file's first problems, and what was assumed or passed over in reading it.
type Findings struct {
	Problems     []Problem `json:"problems"`
	ProblemCount int       `json:"problem_count"`
	Warnings     []string  `json:"warnings"`
}

func (f *Findings) Add(p Problem) {
	if f.ProblemCount++; len(f.Problems) < maxProblems {
		p.Column, p.Value = shorten(p.Column), shorten(p.Value)
		f.Problems = append(f.Problems, p)
	}
}

func (f *Findings) Warn(format string, args ...any) {
	if len(f.Warnings) < maxWarnings {
		f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
	}
}

// shorten also copies, so that a cell does not keep its whole row in memory.
func shorten(text string) string { return strings.ToValidUTF8(fmt.Sprintf("%.80s", text), "\uFFFD") }
