// Package spread keeps the distribution of many durations in constant space.
package spread

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

const longest = time.Minute

// Histogram holds durations of up to a minute, to a microsecond or three digits.
// It is not safe for concurrent use.
type Histogram struct{ micros *hdrhistogram.Histogram }

func New() Histogram { return Histogram{hdrhistogram.New(1, longest.Microseconds(), 3)} }

// Add allocates nothing.
func (h Histogram) Add(d time.Duration) {
	_ = h.micros.RecordValue(min(max(d, 0), longest).Microseconds()) // fails only out of range
}

func (h Histogram) Count() int64 { return h.micros.TotalCount() }

// At takes a percentile from 0 to 100.
func (h Histogram) At(percentile float64) time.Duration {
	return time.Duration(h.micros.ValueAtPercentile(percentile)) * time.Microsecond
}

func (h Histogram) Max() time.Duration { return time.Duration(h.micros.Max()) * time.Microsecond }

// Merge adds all that another holds.
func (h Histogram) Merge(other Histogram) { h.micros.Merge(other.micros) }
