package bench

import (
	"encoding/json"
	"io"
	"math"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/spread"
)

// Report is the outcome of a run. A part that was not measured is nil. CPU is in percent of one core.
type Report struct {
	Label string `json:"label"`
	Flow  Flow   `json:"flow"`
	// Streams is zero in a run of short calls.
	Streams  int     `json:"streams"`
	Rate     int     `json:"rate"`
	Churn    int     `json:"churn"`
	SendBack bool    `json:"send_back"`
	Wire     bool    `json:"wire,omitempty"`
	Seconds  float64 `json:"seconds"`

	Calls   *Calls   `json:"calls,omitempty"`
	Packets *Packets `json:"packets,omitempty"`
	Server  *Cost    `json:"server,omitempty"`
	Host    Host     `json:"host"`
	Search  *Search  `json:"search,omitempty"`

	// MaxLossPercent, MaxGapMillis and MaxDelayMillis are the bounds, and Missed says which were not kept.
	MaxLossPercent float64  `json:"max_loss_percent"`
	MaxGapMillis   float64  `json:"max_gap_ms"`
	MaxDelayMillis float64  `json:"max_delay_ms,omitempty"`
	Missed         []string `json:"missed,omitempty"`
	// Limits names what, other than the server's speed, held the run back or disturbed it.
	Limits []string `json:"limits,omitempty"`
}

// Calls is the signalling of a whole run.
type Calls struct {
	Placed int `json:"placed"`
	Failed int `json:"failed"`
	// Failures counts the failed calls by cause.
	Failures        map[string]int `json:"failures,omitempty"`
	Retransmissions int            `json:"retransmissions"`
	// PerSecond is the short calls that were set up a second, in the window.
	PerSecond float64 `json:"per_second"`
	// Setup is the time from the INVITE to its first 18x or 2xx.
	Setup Distribution `json:"setup"`
}

// Packets is the RTP of the held calls, in the window.
type Packets struct {
	Expected  int64 `json:"expected"`
	Delivered int64 `json:"delivered"`
	// Lost counts skipped sequence numbers. Packets that were never sent are only not Delivered.
	Lost       int64 `json:"lost"`
	Reordered  int64 `json:"reordered"`
	Duplicates int64 `json:"duplicates"`
	// Wrong counts those with the wrong payload type, length or audio.
	Wrong         int64 `json:"wrong"`
	SilentStreams int   `json:"silent_streams"`
	// Damaged counts, on the wire, the sampled packets of the whole run with a wrong IP header or UDP checksum.
	Damaged int64 `json:"damaged,omitempty"`
	// Dropped counts those that the generator's own sockets or rings had no room for.
	Dropped  int64 `json:"dropped_by_generator"`
	SentBack int64 `json:"sent_back"`
	// GapError is how far the time between two packets of a stream was from their packet time.
	GapError Distribution `json:"gap_error"`
	// Delay is the time from one party of an anchored call to the other.
	Delay *Distribution `json:"delay,omitempty"`
	// KernelTimestamps is false where GapError includes the generator's own delays.
	KernelTimestamps bool `json:"kernel_timestamps"`
}

// Cost is what the server's process spent in the window.
type Cost struct {
	CPUPercent        float64 `json:"cpu_percent"`
	CPUPer1000Streams float64 `json:"cpu_percent_per_1000_streams,omitempty"`
	// ReceiveCPUPercent is, on the wire, what the server's kernel spent on receiving the callers' RTP.
	// That happens outside the process, so it comes on top of CPUPercent.
	ReceiveCPUPercent float64 `json:"receive_cpu_percent,omitempty"`
	// CPUMillisPerCall is given for a run of short calls.
	CPUMillisPerCall float64 `json:"cpu_ms_per_call,omitempty"`
	ResidentBytes    int64   `json:"resident_bytes"`
	// BytesPerCall is the growth of ResidentBytes since before the first call, for each held call.
	BytesPerCall int64 `json:"bytes_per_call,omitempty"`
	// BytesPerEndedCall is the same in a run of short calls, for each of those of the last 32 s.
	BytesPerEndedCall int64 `json:"bytes_per_ended_call,omitempty"`
}

// Host is the generator's machine, in the window. Its percentages are known on Linux only.
type Host struct {
	System    string `json:"system"`
	Processor string `json:"processor,omitempty"`
	Cores     int    `json:"cores"`
	// BusyPercent is all the time that was not idle, whoever spent it. It and
	// GeneratorCPUPercent are of one core. IdlePercent and StealPercent are of all together.
	BusyPercent         float64 `json:"busy_percent"`
	GeneratorCPUPercent float64 `json:"generator_cpu_percent"`
	IdlePercent         float64 `json:"idle_percent"`
	StealPercent        float64 `json:"steal_percent"`
}

// Search is the course of Options.FindMax. The Report that holds it is of its best step, or
// of its last if none passed.
type Search struct {
	For Quantity `json:"for"`
	// Most is zero if no step passed.
	Most  int       `json:"most"`
	Steps []*Report `json:"steps"`
}

// Distribution describes a set of times, in milliseconds.
type Distribution struct {
	P50  float64 `json:"p50_ms"`
	P99  float64 `json:"p99_ms"`
	P999 float64 `json:"p99_9_ms"`
	Max  float64 `json:"max_ms"`
	// Curve runs from p50 as far towards p99.99 as there are samples for.
	Curve []Point `json:"curve,omitempty"`
}

// Point is one percentile of a Distribution.
type Point struct {
	Percentile float64 `json:"percentile"`
	Millis     float64 `json:"ms"`
}

// Passed reports whether the run kept every bound.
func (r *Report) Passed() bool { return len(r.Missed) == 0 }

// WriteJSON writes the report as one JSON object.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func (p *Packets) missingPercent() float64 {
	return 100 * float64(p.Expected-p.Delivered) / float64(max(1, p.Expected))
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func distributionOf(h spread.Histogram) Distribution {
	d := Distribution{P50: millis(h.At(50)), P99: millis(h.At(99)), P999: millis(h.At(99.9)), Max: millis(h.Max())}
	for _, percentile := range []float64{50, 70, 80, 90, 95, 97, 98, 99, 99.5, 99.7, 99.8, 99.9, 99.95, 99.97, 99.98, 99.99} {
		if math.Round(100/(100-percentile)) <= float64(h.Count()) {
			d.Curve = append(d.Curve, Point{percentile, millis(h.At(percentile))})
		}
	}
	return d
}
