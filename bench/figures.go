package bench

import (
	"os"
	"runtime"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/load"
	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/usage"
)

// transactionLife is how long a server keeps a finished transaction over UDP (RFC 3261 section 17.2.2).
const transactionLife = 32 * time.Second

// reading is every running total at one moment. A process that cannot be read is zero.
type reading struct {
	at                time.Time
	server, generator usage.Process
	machine           usage.Machine
	short             load.Counts
}

func (t *trial) read() reading {
	r := reading{at: time.Now(), machine: usage.OfMachine(), short: t.short.Counts()}
	r.generator, _ = usage.OfProcess(os.Getpid())
	if t.server.pid != 0 {
		r.server, _ = usage.OfProcess(t.server.pid)
	}
	return r
}

func (t *trial) report(calls *Calls) *Report {
	r := &Report{
		Label: t.Label, Flow: t.Flow, Streams: t.Streams, Rate: t.Rate, Churn: t.Churn, SendBack: t.SendBack, Wire: t.Wire,
		Seconds: t.Duration.Seconds(), MaxLossPercent: *t.MaxLoss, MaxGapMillis: millis(t.MaxGap), MaxDelayMillis: millis(t.MaxDelay), Calls: calls,
		Host: Host{System: runtime.GOOS + "/" + runtime.GOARCH, Processor: usage.Processor(), Cores: runtime.NumCPU()},
	}
	if !t.closing.at.IsZero() {
		calls.PerSecond = float64(t.closing.short.Up-t.opening.short.Up) / t.window().Seconds()
		r.Server = t.cost()
		r.Host.GeneratorCPUPercent = t.percent(t.closing.generator.CPU - t.opening.generator.CPU)
		r.Host.BusyPercent = t.closing.machine.BusyPercent(t.opening.machine, t.window())
		r.Host.IdlePercent, r.Host.StealPercent = t.closing.machine.Since(t.opening.machine, t.closing.at.Sub(t.opening.at))
		if t.Streams > 0 {
			r.Packets = packetsOf(t.media)
		}
	}
	r.Missed = t.missed(r)
	r.Limits = t.limits(r)
	return r
}

func (t *trial) window() time.Duration { return t.closing.at.Sub(t.opening.at) }

func (t *trial) percent(cpu time.Duration) float64 { return 100 * cpu.Seconds() / t.window().Seconds() }

func (t *trial) cost() *Cost {
	if t.closing.server.Resident == 0 {
		return nil
	}
	cpu := t.closing.server.CPU - t.opening.server.CPU
	cost := &Cost{CPUPercent: t.percent(cpu), ReceiveCPUPercent: t.percent(t.media.ReceiveCPU), ResidentBytes: t.closing.server.Resident}
	growth := max(0, cost.ResidentBytes-t.idle.server.Resident)
	if held := t.held.Counts().Up; held > 0 {
		cost.CPUPer1000Streams = cost.CPUPercent * 1000 / float64(held*t.Flow.streamsPerCall())
		// Short calls leave their transactions behind, which are no cost of the held ones.
		if t.Churn == 0 {
			cost.BytesPerCall = growth / int64(held)
		}
	} else if calls := t.closing.short.Up - t.opening.short.Up; calls > 0 {
		cost.CPUMillisPerCall = millis(cpu) / float64(calls)
		remembered := min(float64(t.closing.short.Up), float64(calls)*float64(transactionLife)/float64(t.window()))
		cost.BytesPerEndedCall = int64(float64(growth) / max(1, remembered))
	}
	return cost
}

func packetsOf(m sink.Result) *Packets {
	p := &Packets{
		Expected: m.Expected, Delivered: m.Delivered, Lost: m.Lost, Reordered: m.Reordered, Duplicates: m.Duplicates,
		Wrong: m.Wrong, Damaged: m.Damaged, SilentStreams: m.Silent, Dropped: m.Dropped, SentBack: m.SentBack,
		GapError: distributionOf(m.GapError), KernelTimestamps: sink.KernelTimestamps,
	}
	if m.Delay.Count() > 0 {
		p.Delay = new(distributionOf(m.Delay))
	}
	return p
}
