package sheet

import (
	"encoding/csv"
	"io"
)

// byteOrderMark makes Excel read UTF-8, and not the system's code page.
const byteOrderMark = "\uFEFF"

// Writer writes RFC 4180 in UTF-8, with every cell as text.
type Writer struct {
	csv   *csv.Writer
	cells []string
}

// NewWriter writes the header.
func NewWriter(to io.Writer, header []string) (*Writer, error) {
	if _, err := io.WriteString(to, byteOrderMark); err != nil {
		return nil, err
	}
	w := &Writer{csv: csv.NewWriter(to)}
	w.csv.UseCRLF = true
	return w, w.Write(header)
}

func (w *Writer) Write(texts []string) error {
	w.cells = w.cells[:0]
	for _, text := range texts {
		w.cells = append(w.cells, protect(text))
	}
	return w.csv.Write(w.cells)
}

func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}
