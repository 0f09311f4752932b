package bench

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	// Below busyIdle percent of idle time, threads wait for a core.
	busyIdle = 10
	// From noisySteal percent of stolen time on, the host's pauses reach p99.
	noisySteal = 1
)

// errShortage marks a load that the generator has not the sockets for.
var errShortage = errors.New("the generator")

func explainShortage(err error) error {
	switch {
	case errors.Is(err, syscall.EMFILE):
		return fmt.Errorf("%w: its descriptor limit (ulimit -n) is too low: %w", errShortage, err)
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%w: its port range (net.ipv4.ip_local_port_range) is used up: %w", errShortage, err)
	}
	return err
}

// findings is a list of sentences, each true of the run.
type findings []string

func (f *findings) addIf(holds bool, format string, args ...any) {
	if holds {
		*f = append(*f, fmt.Sprintf(format, args...))
	}
}

func (t *trial) missed(r *Report) []string {
	var f findings
	f.addIf(r.Calls.Failed > 0, "%d of %d calls failed", r.Calls.Failed, r.Calls.Placed)
	f.addIf(t.Streams == 0 && r.Calls.Retransmissions > 0, "%d requests were retransmitted", r.Calls.Retransmissions)
	f.addIf(t.fallsShort(t.closing.short.Up-t.opening.short.Up), "%.0f calls a second were set up, not %d", r.Calls.PerSecond, t.shortRate())
	if p := r.Packets; p != nil {
		f.addIf(p.missingPercent() > r.MaxLossPercent, "%.3g%% of the packets are missing, over the bound of %v%%", p.missingPercent(), r.MaxLossPercent)
		f.addIf(p.GapError.P99 > r.MaxGapMillis, "the gap error at p99 is %s ms, over the bound of %v ms", figure(p.GapError.P99), r.MaxGapMillis)
		if d := p.Delay; d != nil {
			f.addIf(d.P99 > r.MaxDelayMillis, "the delay at p99 is %s ms, over the bound of %v ms", figure(d.P99), r.MaxDelayMillis)
		}
		f.addIf(p.Wrong > 0, "%d packets had a wrong payload", p.Wrong)
		f.addIf(p.Damaged > 0, "%d of the sampled packets had a wrong checksum or IP header", p.Damaged)
		f.addIf(p.SilentStreams > 0, "%d streams were silent", p.SilentStreams)
	}
	return f
}

// fallsShort judges a count of short calls in the window. It allows for a stall at its edge.
func (t *trial) fallsShort(calls int) bool {
	const edge = 200 * time.Millisecond
	return !t.closing.at.IsZero() && float64(calls+1) < 0.99*float64(t.shortRate())*(t.window()-edge).Seconds()
}

func (t *trial) limits(r *Report) []string {
	var f findings
	m, placed := t.media, t.closing.short.Placed-t.opening.short.Placed
	f.addIf(m.Dropped > 0 && t.Wire, "the generator: it had no room for %d packets; give it more cores", m.Dropped)
	f.addIf(m.Dropped > 0 && !t.Wire, "the generator: its sockets dropped %d packets; raise net.core.rmem_max, or give it more cores", m.Dropped)
	f.addIf(m.NotSentBack > m.SentBack/100, "the generator: it could not send %d of its packets back", m.NotSentBack)
	f.addIf(t.fallsShort(placed), "the generator: it placed only %d calls in the window", placed)
	if r.Passed() {
		return f
	}
	var noDescriptors, noPorts bool
	for cause := range r.Calls.Failures {
		if strings.Contains(cause, syscall.EMFILE.Error()) {
			noDescriptors = true
		} else if strings.Contains(cause, rtpengine.ErrNoPorts.Error()) {
			noPorts = true
		}
	}
	// Another server does not say why it refuses, but its process shows it.
	nearLimit := t.descriptors.limit > 0 && t.descriptors.open >= t.descriptors.limit*98/100
	f.addIf(noDescriptors || nearLimit && r.Calls.Failed > 0, "the server's descriptor limit: raise ulimit -n")
	f.addIf(noPorts, "the server's port range: widen rtp.ports")
	f.addIf(m.Strays > 0 && m.Silent > 0, "the generator: %d packets came from a source that no SDP named; try --port-per-call", m.Strays)
	f.addIf(t.closing.machine.Cores > 0 && r.Host.IdlePercent < busyIdle,
		"the generator's machine: its cores were %.0f%% busy, and the generator itself took %.0f%% of one", 100-r.Host.IdlePercent, r.Host.GeneratorCPUPercent)
	f.addIf(r.Host.StealPercent >= noisySteal, "the host: it took %.1f%% of this virtual machine's time, which spoils pacing", r.Host.StealPercent)
	return f
}
