package subscriberapi

import (
	"bufio"
	"encoding/gob"
	"errors"
	"io"
	"iter"

	"github.com/ims-mrf/mrf/mrf/internal/subscribercsv"
)

// A rowSpool keeps checked rows on disk. Parsing the file again would keep the store locked twice as long.
type rowSpool struct {
	*spool
	buffer  *bufio.Writer
	encoder *gob.Encoder
}

func newRowSpool(stateDir string) (*rowSpool, error) {
	file, err := newSpool(stateDir)
	if err != nil {
		return nil, err
	}
	buffer := bufio.NewWriterSize(file, pieceSize)
	return &rowSpool{file, buffer, gob.NewEncoder(buffer)}, nil
}

func (s *rowSpool) add(rows []subscribercsv.Row) error {
	for i := range rows {
		s.pace.Yield()
		if err := s.encoder.Encode(&rows[i]); err != nil {
			return err
		}
	}
	return s.buffer.Flush()
}

// all gives the rows that were added. An error is the last thing given.
func (s *rowSpool) all() iter.Seq2[subscribercsv.Row, error] {
	return func(yield func(subscribercsv.Row, error) bool) {
		_, err := s.rewind()
		decoder := gob.NewDecoder(bufio.NewReaderSize(s.spool, pieceSize))
		for err == nil {
			s.pace.Yield()
			var row subscribercsv.Row
			if err = decoder.Decode(&row); err == nil && !yield(row, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(subscribercsv.Row{}, err)
		}
	}
}
