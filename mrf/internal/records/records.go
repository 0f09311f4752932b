// Package records appends call records to a file, as JSON lines. No call waits for that file.
package records

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/ims-mrf/mrf/internal/spool"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
)

const (
	queueSize         = 8 << 20 // about 16,000 records
	complaintInterval = 10 * time.Second
)

// Writer takes the records of all calls. Its methods may be called concurrently.
type Writer struct {
	log        *slog.Logger
	file       file
	queue      *spool.Spool
	dropped    atomic.Uint64
	complaints rate.Sometimes
}

// Open starts a Writer. With an empty path it discards records until Reopen names a file.
func Open(path string, log *slog.Logger) (*Writer, error) {
	w := &Writer{log: log, file: file{log: log}, complaints: rate.Sometimes{Interval: complaintInterval}}
	if err := w.Reopen(path); err != nil {
		return nil, err
	}
	w.queue = spool.New(&w.file, spool.Limits{Queue: queueSize}, w.drop)
	return w, nil
}

// Reopen sends all that is not yet written to path. After an error the old file, if it exists, stays in use.
func (w *Writer) Reopen(path string) error { return w.file.open(path) }

// Add queues a record, or drops it.
func (w *Writer) Add(record *callinfo.Record) {
	if w.file.current.Load() == nil {
		return
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(record); err != nil {
		w.drop(1, err)
		return
	}
	_, _ = w.queue.Write(line.Bytes()) // it tells drop of a failure
}

func (w *Writer) drop(records int, cause error) {
	total := w.dropped.Add(uint64(records))
	w.complaints.Do(func() { w.log.Error("call records are being dropped", "reason", cause, "dropped", total) })
}

// Stats are totals since Open.
type Stats struct{ Written, Dropped uint64 }

// Stats counts the records.
func (w *Writer) Stats() Stats { return Stats{w.file.written.Load(), w.dropped.Load()} }

// Close gives the file up to patience to take what is queued.
func (w *Writer) Close(patience time.Duration) {
	w.queue.Close(patience)
	w.file.close()
	if stats := w.Stats(); stats.Dropped > 0 {
		w.log.Error("call records were dropped", "dropped", stats.Dropped, "written", stats.Written)
	}
}
