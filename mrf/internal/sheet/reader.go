// Package sheet reads tables as spreadsheets save them, and writes cells that stay text in one.
package sheet

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/transform"

	"github.com/ims-mrf/mrf/internal/chore"
)

const (
	// headBytes is how far into a file its header may be.
	headBytes = 32 << 10
	// maxRowBytes keeps a quote that is never closed from drawing the whole file into memory.
	maxRowBytes = 512 << 10
)

// Error is a fault in the form of a file.
type Error struct {
	// Row is 0 if the fault is in none.
	Row   int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("row %d: %s", e.Row, e.Cause) }

// ErrNoHeader is Open's error for a file in which no row was rated above 0.
var ErrNoHeader = errors.New("no row names the columns")

// Row is a row that is not empty.
type Row struct {
	// Number counts from 1, as a spreadsheet does: an empty row counts, and a line break within a cell does not.
	Number int
	// Cells have no space around them.
	Cells []string
	// Unended is set if the file stops here, with no line end.
	Unended bool
}

// Reader gives the rows below a table's header.
type Reader struct {
	Header Row
	// Titles are the rows above the header. One that is malformed has no cells.
	Titles []Row

	text   *lines
	csv    *csv.Reader
	breaks int // within the cells so far
	last   int // the number of the latest row
}

// Open finds the separator and the header, which is the first of the rows that rate gives the most.
func Open(file io.Reader, encoding Encoding, rate func(cells []string) int) (*Reader, error) {
	text := bufio.NewReaderSize(&lines{from: transform.NewReader(file, encoding.decoder())}, headBytes)
	head, err := text.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(bytes.TrimSpace(head)) == 0 {
		return nil, &Error{Cause: "the file is empty"}
	}
	separators := []rune{',', ';', '\t'}
	if hint := separatorHint.FindSubmatch(head); hint != nil {
		separators = append([]rune{rune(hint[1][0])}, separators...) // the file may have been saved again since
		head = head[len(hint[0]):]
		_, _ = text.Discard(len(hint[0])) // it is buffered
	}
	separator, headerRow := findHeader(head, separators, rate)
	if headerRow == 0 {
		return nil, ErrNoHeader
	}
	r := newReader(text, separator)
	for {
		row, err := r.Next()
		if _, isFault := errors.AsType[*Error](err); err != nil && !isFault {
			return nil, err
		}
		row.Cells = slices.Clone(row.Cells)
		if r.last >= headerRow {
			r.Header = row
			return r, err
		}
		r.Titles = append(r.Titles, row)
	}
}

// separatorHint is a line for Excel, which does not show it as a row.
var separatorHint = regexp.MustCompile(`^(?i)"?sep=([,;:|\t])"?[,;\t ]*\n`)

func findHeader(head []byte, separators []rune, rate func([]string) int) (separator rune, number int) {
	var pace chore.Pace
	best := 0
	for _, candidate := range separators {
		r := newReader(bytes.NewReader(head), candidate)
		for row, err := r.Next(); !errors.Is(err, io.EOF); row, err = r.Next() {
			pace.Yield()
			if rating := rate(row.Cells); rating > best {
				best, separator, number = rating, candidate, row.Number
			}
		}
	}
	return separator, number
}

func newReader(text io.Reader, separator rune) *Reader {
	r := &Reader{text: &lines{from: text}}
	r.csv = csv.NewReader(r.text)
	r.csv.Comma, r.csv.FieldsPerRecord, r.csv.ReuseRecord = separator, -1, true
	r.csv.TrimLeadingSpace = separator != '\t' // it would swallow the empty cells
	return r
}

// Next returns the next row, whose cells are valid until the one after, or [io.EOF].
// It may be called again after an *Error.
func (r *Reader) Next() (Row, error) {
	for {
		r.text.limit = r.csv.InputOffset() + maxRowBytes
		cells, err := r.csv.Read()
		if err != nil {
			return Row{}, r.explain(err)
		}
		line, _ := r.csv.FieldPos(0)
		r.last = line - r.breaks
		isEmpty := true
		for i, cell := range cells {
			r.breaks += strings.Count(cell, "\n")
			cells[i] = strings.TrimFunc(cell, isPadding)
			isEmpty = isEmpty && cells[i] == ""
		}
		if !isEmpty {
			return Row{Number: r.last, Cells: cells, Unended: r.text.endsUnendedAt(r.csv.InputOffset())}, nil
		}
	}
}

func (r *Reader) explain(err error) error {
	if errors.Is(err, errLongRow) {
		r.text.from = strings.NewReader("") // nobody can tell where the next row begins
		r.last++
		return &Error{r.last, fmt.Sprintf(`the row is longer than %d KiB; it may have a " that is never closed`, maxRowBytes>>10)}
	}
	parse, ok := errors.AsType[*csv.ParseError](err)
	if !ok {
		return err
	}
	r.last = parse.StartLine - r.breaks
	if errors.Is(err, csv.ErrBareQuote) {
		return &Error{r.last, `a cell that has a " must be in quotes, with that " written twice`}
	}
	return &Error{r.last, `a cell begins with a ", but does not end with one`}
}
