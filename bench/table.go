package bench

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// WriteTable writes the report for a person to read.
func (r *Report) WriteTable(w io.Writer) error {
	t := table{tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)}
	fmt.Fprintf(t, "%s: %s\n\n", printable(r.Label), r.load())
	if r.Calls != nil {
		t.calls(r.Calls)
	}
	if r.Packets != nil {
		t.packets(r.Packets, r.SendBack)
	}
	if r.Server != nil {
		t.cost(r.Server)
	}
	if h := r.Host; h.GeneratorCPUPercent > 0 {
		t.row("Generator CPU", "%.1f%% of a core", h.GeneratorCPUPercent)
		t.row("Machine CPU", "%.1f%% of a core, with the server, the generator and the kernel", h.BusyPercent)
		t.row("Machine", "%s; %.0f%% idle, %.1f%% stolen", h.name(), h.IdlePercent, h.StealPercent)
	}
	if r.Search != nil {
		t.search(r.Search)
	}
	fmt.Fprintln(t)
	switch {
	case !r.Passed():
	case r.Packets != nil:
		fmt.Fprintf(t, "Passed: no call failed, at most %v%% of the packets missing, gap error at p99 within %v ms", r.MaxLossPercent, r.MaxGapMillis)
		if r.Packets.Delay != nil {
			fmt.Fprintf(t, ", delay within %v ms", r.MaxDelayMillis)
		}
		fmt.Fprintln(t, ".")
	default:
		fmt.Fprintln(t, "Passed: no call failed, and no request was retransmitted.")
	}
	for _, missed := range r.Missed {
		fmt.Fprintf(t, "Missed: %s.\n", missed)
	}
	for _, limit := range r.Limits {
		fmt.Fprintf(t, "Limited by %s.\n", limit)
	}
	return t.Flush()
}

type table struct{ *tabwriter.Writer }

func (t table) row(name, format string, args ...any) {
	fmt.Fprintf(t, "%s\t%s\n", name, printable(fmt.Sprintf(format, args...)))
}

func (t table) calls(c *Calls) {
	t.row("Calls", "%d placed, %d failed, %d retransmissions", c.Placed, c.Failed, c.Retransmissions)
	for _, cause := range slices.SortedFunc(maps.Keys(c.Failures), func(a, b string) int { return cmp.Or(c.Failures[b]-c.Failures[a], cmp.Compare(a, b)) }) {
		t.row("", "%d: %s", c.Failures[cause], cause)
	}
	if c.PerSecond > 0 {
		t.row("Short calls", "%.0f a second", c.PerSecond)
	}
	if c.Setup.Max > 0 {
		t.row("Set-up time", "%s", c.Setup.summary())
	}
}

func (t table) packets(p *Packets, sendBack bool) {
	t.row("Packets", "%d of %d delivered (%s)", p.Delivered, p.Expected, p.delivery())
	t.row("", "%d lost, %d reordered, %d duplicated, %d with a wrong payload", p.Lost, p.Reordered, p.Duplicates, p.Wrong)
	if sendBack {
		t.row("", "%d sent back", p.SentBack)
	}
	t.row("Gap error", "%s", p.GapError.summary())
	if p.Delay != nil {
		t.row("One-way delay", "%s", p.Delay.summary())
	}
	if !p.KernelTimestamps {
		t.row("", "from user-space timestamps, so with the generator's own delays")
	}
}

func (t table) cost(c *Cost) {
	cpu, memory := fmt.Sprintf("%.1f%% of a core", c.CPUPercent), fmt.Sprintf("%.0f MB", float64(c.ResidentBytes)/1e6)
	if c.CPUPer1000Streams > 0 {
		cpu += fmt.Sprintf(", %.1f%% for 1000 streams", c.CPUPer1000Streams)
	}
	if c.CPUMillisPerCall > 0 {
		cpu += fmt.Sprintf(", %s ms a call", figure(c.CPUMillisPerCall))
	}
	if c.BytesPerCall > 0 {
		memory += fmt.Sprintf(", %.1f KB a call", float64(c.BytesPerCall)/1e3)
	}
	if c.BytesPerEndedCall > 0 {
		memory += fmt.Sprintf(", %.1f KB an ended call", float64(c.BytesPerEndedCall)/1e3)
	}
	t.row("Server CPU", "%s", cpu)
	if c.ReceiveCPUPercent > 0 {
		t.row("", "and %.1f%% in its kernel, to receive the callers' RTP", c.ReceiveCPUPercent)
	}
	t.row("Server memory", "%s", memory)
}

func (t table) search(s *Search) {
	fmt.Fprintln(t)
	for _, step := range s.Steps {
		load := step.Streams
		if s.For == Rate {
			load = step.Rate
		}
		t.row(fmt.Sprintf("%d %s", load, s.For.unit()), "%s", step.verdict())
	}
	fmt.Fprintf(t, "\nMost %s within the bounds: %d\n", s.For.unit(), s.Most)
}

func (r *Report) load() string {
	load := fmt.Sprintf("%d %s streams", r.Streams, r.Flow)
	if r.Streams == 0 {
		load = fmt.Sprintf("%d %s calls a second", r.Rate, r.Flow)
	}
	if r.Flow == Anchor && r.Streams > 0 {
		load = fmt.Sprintf("%d anchored calls, both parties sending RTP", r.Streams)
	} else if r.SendBack {
		load += ", callers sending RTP"
	}
	if r.Wire {
		load += ", on the wire"
	}
	if r.Churn > 0 {
		load += fmt.Sprintf(", %d more calls a second", r.Churn)
	}
	return fmt.Sprintf("%s, for %v s", load, r.Seconds)
}

func (h Host) name() string {
	return fmt.Sprintf("%d cores of %s, %s", h.Cores, cmp.Or(h.Processor, "an unknown CPU"), h.System)
}

func (d Distribution) summary() string {
	return fmt.Sprintf("p50 %s   p99 %s   p99.9 %s   max %s ms", figure(d.P50), figure(d.P99), figure(d.P999), figure(d.Max))
}

// delivery rounds down, so that 100% means every packet.
func (p *Packets) delivery() string {
	return strconv.FormatFloat(float64(p.Delivered*100_000/max(1, p.Expected))/1000, 'f', -1, 64) + "%"
}

// figure has three digits, or as many as stand before the point.
func figure(x float64) string {
	decimals := 3
	if x >= 1 {
		decimals = max(0, 2-int(math.Log10(x)))
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

// printable keeps a server's words from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
