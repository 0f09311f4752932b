package subscribercsv

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/sheet"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// MaxRows bounds the memory in which the numbers of a file are kept, to find one that is there twice.
const MaxRows = 5_000_000

// File is a file to import.
type File struct {
	// Content is read from its start, more than once.
	Content io.ReadSeeker
	// Encoding is nil if it is to be found out.
	Encoding *sheet.Encoding
	// Charset is that of its Content-Type, if any, and helps to find it out.
	Charset string
	Checker subscriber.Checker
}

// Row is one subscriber's row.
type Row struct {
	// Place is the row's number in a spreadsheet.
	Place  int
	Number subscriber.Number
	Change Change
}

// Rows gives the rows that are sound, and adds what is wrong with the others, or with the file, to findings.
// An error is one of Content or of ctx, and is the last thing given. It gives way to the pacers.
func (f File) Rows(ctx context.Context, findings *Findings) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		r := reader{File: f, findings: findings, seen: map[uint64]int32{}}
		if err := r.run(ctx, func(row Row) bool { return yield(row, nil) }); !r.noteFault(err) && err != nil {
			yield(Row{}, err)
		}
	}
}

// reader is one pass over a file.
type reader struct {
	File
	layout
	findings *Findings
	seen     map[uint64]int32 // the row of each number, by pack
	sawShort bool
}

func (r *reader) run(ctx context.Context, yield func(Row) bool) error {
	table, err := r.open()
	if err != nil {
		return err
	}
	if r.layout = readHeader(table.Header, r.findings); r.findings.ProblemCount > 0 {
		return nil
	}
	if table.Header.Unended && r.unknown > 0 {
		return &sheet.Error{Row: table.Header.Number, Cause: oneLine}
	}
	r.checkTitles(table)
	var pace chore.Pace
	for range MaxRows + 1 {
		pace.Yield()
		cells, err := table.Next()
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, io.EOF):
			return nil
		case r.noteFault(err):
		case err != nil:
			return err
		default:
			if row, isSound := r.parse(cells); isSound && !yield(row) {
				return nil
			}
		}
	}
	return &sheet.Error{Cause: fmt.Sprintf("the file has more than %d rows; split it", MaxRows)}
}

const oneLine = "the file is all one line; if it was sent with curl -d, which drops line ends, use --data-binary"

func (r *reader) noteFault(err error) bool {
	fault, isFault := errors.AsType[*sheet.Error](err)
	if isFault {
		r.findings.Add(Problem{Row: fault.Row, Problem: fault.Cause})
	}
	return isFault
}

func (r *reader) open() (*sheet.Reader, error) {
	if _, err := r.Content.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	encoding, err := sheet.Detect(r.Content, r.Charset)
	switch {
	case err != nil:
		return nil, err
	case r.Encoding != nil:
		encoding = *r.Encoding
	case encoding == sheet.ShiftJIS:
		r.findings.Warn("the file is not UTF-8, and was read as Shift-JIS; if it is not that, give its encoding")
	}
	if _, err := r.Content.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	table, err := sheet.Open(r.Content, encoding, rateAsHeader)
	if errors.Is(err, sheet.ErrNoHeader) {
		return nil, &sheet.Error{Row: 1, Cause: "the file needs a header, with commas, semicolons or tabs between the names of its columns: " + strings.Join(columnNames[:], ", ")}
	}
	return table, err
}

// checkTitles finds the subscribers that stand above the header, as they do after a sort that took it along.
func (r *reader) checkTitles(table *sheet.Reader) {
	if len(table.Titles) > 0 {
		r.findings.Warn("the header is in row %d, and what is above it was passed over", table.Header.Number)
	}
	for _, title := range table.Titles {
		cell := cellAt(title, r.places[numberColumn])
		text, _ := sheet.Text(cell) // "" is no number
		number, err := parseNumber(text, r.Checker)
		// A short number may be a year on its own, or the first of a row that counts the columns.
		hasMore := slices.ContainsFunc(title.Cells, func(other string) bool { return other != "" && other != cell })
		if err == nil && (strings.HasPrefix(string(number), "+") || len(number) > 2 && hasMore) {
			r.findings.Add(Problem{title.Number, numberColumn.String(), cell,
				fmt.Sprintf("this subscriber stands above the header, which is in row %d; move the header up, or remove this row", table.Header.Number)})
		}
	}
}

// cellAt gives "" for a place that the row does not reach.
func cellAt(row sheet.Row, place int) string {
	if place < len(row.Cells) {
		return row.Cells[place]
	}
	return ""
}

func (r *reader) parse(from sheet.Row) (row Row, isSound bool) {
	if !r.fits(from) {
		return Row{}, false
	}
	before := r.findings.ProblemCount
	row = Row{Place: from.Number}
	for c := range columnCount {
		if r.places[c] == absent {
			continue
		}
		cell := strings.Clone(cellAt(from, r.places[c])) // or it would keep its whole row in memory
		if err := r.parseCell(&row, c, cell); err != nil {
			r.findings.Add(Problem{Row: from.Number, Column: c.String(), Value: cell, Problem: err.Error()})
		}
	}
	return row, r.findings.ProblemCount == before
}

func (r *reader) parseCell(row *Row, c column, cell string) error {
	text, err := sheet.Text(cell)
	if err != nil {
		return mismatch(cell, err)
	}
	if c != numberColumn {
		return row.Change.add(c, text, r.Checker)
	}
	if row.Number, err = parseNumber(text, r.Checker); err != nil {
		return err
	}
	key := pack(row.Number)
	if earlier, isRepeat := r.seen[key]; isRepeat {
		return fmt.Errorf("the subscriber %s is in row %d too", row.Number, earlier)
	}
	r.seen[key] = int32(row.Place)
	return nil
}

// pack makes a number an integer, since a million strings would take several times the memory.
// Its first digit keeps the + and any leading zeros.
func pack(number subscriber.Number) uint64 {
	digits, isE164 := strings.CutPrefix(string(number), "+")
	first := "1"
	if isE164 {
		first = "2"
	}
	key, _ := strconv.ParseUint(first+digits, 10, 64) // 16 digits at most
	return key
}

// fits checks that a row's cells stand under the header's.
func (r *reader) fits(row sheet.Row) bool {
	for place, cell := range row.Cells {
		switch {
		case cell == "":
		case place >= r.width:
			r.findings.Add(Problem{row.Number, letters(place), cell, "the row has more cells than the header; a cell with the separator in it must be in quotes"})
			return false
		case r.unnamed[place]:
			r.unnamed[place] = false
			r.findings.Warn("column %s has no name, and was passed over", letters(place))
		}
	}
	switch {
	case len(row.Cells) >= r.needed:
	case row.Unended && !r.sawShort:
		r.findings.Add(Problem{Row: row.Number, Problem: "the file ends in the middle of this row, and may have been cut short; if it is whole, end it with a line break"})
		return false
	case !r.sawShort:
		r.sawShort = true
		r.findings.Warn("row %d has fewer cells than the header; here and below, those that are missing count as empty", row.Number)
	}
	return true
}
