package subscribercsv

import (
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sheet"
)

// layout is where a file has its columns.
type layout struct {
	// places are indexes into a row, or absent.
	places [columnCount]int
	// width reaches to the last heading, and needed to the last that is ours.
	width, needed int
	// unnamed marks the places that have no heading, and in which no text has been seen yet.
	unnamed []bool
	// unknown is the count of headings that are not ours.
	unknown int
}

const absent = -1

// rateAsHeader counts the columns that a row names.
func rateAsHeader(cells []string) (count int) {
	for _, cell := range cells {
		if _, known := columnNamed(cell); known {
			count++
		}
	}
	return count
}

// readHeader passes over a column such as "name", but not one that may be ours misspelt:
// the import would seem to succeed, and change nothing.
func readHeader(header sheet.Row, findings *Findings) (l layout) {
	for c := range l.places {
		l.places[c] = absent
	}
	l.unnamed = make([]bool, len(header.Cells))
	refuse := func(heading, format string, args ...any) {
		findings.Add(Problem{Row: header.Number, Column: heading, Problem: fmt.Sprintf(format, args...)})
	}
	for place, heading := range header.Cells {
		if heading == "" {
			l.unnamed[place] = true
			continue
		}
		l.width = place + 1
		switch c, known := columnNamed(heading); {
		case known && l.places[c] != absent:
			refuse(heading, "the column is there twice, as %s and %s", letters(l.places[c]), letters(place))
		case known:
			l.places[c], l.needed = place, place+1
		case resembling(heading) != nil:
			refuse(heading, "there is no such column; did you mean %s? If not, remove it", strings.Join(resembling(heading), " or "))
		default:
			l.unknown++
			findings.Warn("column %s, %.80q, is not known, and was passed over", letters(place), heading)
		}
	}
	switch {
	case l.places[numberColumn] == absent:
		refuse("", "the header has no column named number")
	case findings.ProblemCount == 0 && rateAsHeader(header.Cells) == 1:
		refuse("", "beside number, the header needs one or more of %s", strings.Join(columnNames[ringbackColumn:], ", "))
	}
	return l
}

// letters names a column as a spreadsheet does.
func letters(place int) (name string) {
	for ; place >= 0; place = place/26 - 1 {
		name = string(rune('A'+place%26)) + name
	}
	return name
}
