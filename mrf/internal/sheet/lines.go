package sheet

import (
	"errors"
	"io"
)

var errLongRow = errors.New("the row is too long")

// lines turns CR and CRLF into LF, since encoding/csv does not take a lone CR for a line end.
type lines struct {
	from io.Reader
	// limit, unless 0, is the offset beyond which Read gives errLongRow.
	limit  int64
	offset int64
	last   byte
}

func (l *lines) Read(p []byte) (int, error) {
	if l.limit > 0 && l.offset > l.limit {
		return 0, errLongRow
	}
	n, err := l.from.Read(p)
	kept := p[:0]
	for _, c := range p[:n] {
		switch {
		case c == '\r':
			kept = append(kept, '\n')
		case c != '\n' || l.last != '\r':
			kept = append(kept, c)
		}
		l.last = c
	}
	l.offset += int64(len(kept))
	return len(kept), err
}

// endsUnendedAt reports whether a row that ends at offset has no line end.
func (l *lines) endsUnendedAt(offset int64) bool {
	return offset == l.offset && l.last != '\n' && l.last != '\r'
}
