package subscribercsv

import (
	"io"

	"github.com/ims-mrf/mrf/mrf/internal/sheet"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// Writer writes a file that a spreadsheet shows as text, and that File reads back.
type Writer struct{ sheet *sheet.Writer }

// NewWriter writes the header.
func NewWriter(to io.Writer) (Writer, error) {
	w, err := sheet.NewWriter(to, columnNames[:])
	return Writer{w}, err
}

func (w Writer) Write(number subscriber.Number, p subscriber.Profile) error {
	texts := [columnCount]string{numberColumn: string(number)}
	for c := ringbackColumn; c < columnCount; c++ {
		texts[c] = c.format(p)
	}
	return w.sheet.Write(texts[:])
}

func (w Writer) Flush() error { return w.sheet.Flush() }
