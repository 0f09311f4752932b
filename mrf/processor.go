package mrf

import (
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/cpuquota"
	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/playout"
)

// What a packet is taken to cost until that has been measured.
const (
	sendingGuess     = 4 * time.Microsecond
	receivingGuess   = 10 * time.Microsecond
	transcodingGuess = 200 * time.Microsecond
	// newListenerGuess is added for a stream that has only just begun to listen. It may turn out to be
	// transcoded, which shows only once its peer's audio has come and been measured.
	newListenerGuess = 50 * time.Microsecond
)

const (
	// burst lets about a thousand calls a core come at once. The pacers get their turns meanwhile.
	burst = 100 * time.Millisecond
	// burstUnderQuota is short, as a process that uses up the quota of a period, usually 100 ms,
	// is stopped for the rest of it.
	burstUnderQuota = 20 * time.Millisecond

	coresInterval = 5 * time.Second
)

// processorMeter knows what calls take of the cores, and what their audio will take.
type processorMeter struct {
	shards                          int
	sending, receiving, transcoding *admit.Forecast
	allowance                       atomic.Pointer[allowance]
	cpuClock                        cpuClock
	measuredListeners               atomic.Int64 // those that have been there for a whole period

	sampledAt, coresReadAt time.Time
	listenersAtSample      int
}

// allowance is what the process may use.
type allowance struct {
	cores float64
	burst time.Duration
}

func newProcessorMeter(shards int) *processorMeter {
	m := &processorMeter{
		shards:      shards,
		sending:     admit.NewForecast(work.Sending.Totals(), sendingGuess),
		receiving:   admit.NewForecast(work.Receiving.Totals(), receivingGuess),
		transcoding: admit.NewForecast(work.Transcoding.Totals(), transcodingGuess),
		sampledAt:   time.Now(),
	}
	m.readCores()
	return m
}

// read is for any goroutine. A stream that listens mostly forwards what it hears, which is no pacer's work.
func (m *processorMeter) read(openStreams int) admit.Processor {
	allowed, listening := m.allowance.Load(), work.Receiving.Streams()
	sending, receiving := m.sending.Cores(openStreams+work.Sending.Streams()-listening), m.receiving.Cores(listening)
	transcoding := m.transcoding.Cores(work.Transcoding.Streams())
	unmeasured := admit.CoresAt(newListenerGuess, max(0, listening-int(m.measuredListeners.Load())))
	return admit.Processor{
		Cores: allowed.cores, Burst: allowed.burst, Spent: work.Spent(), CPUTime: m.cpuClock.read(),
		// Each kind has only so many goroutines, however many cores are idle.
		Audio: max((sending+receiving+transcoding+unmeasured)/allowed.cores, max(sending, receiving)/float64(m.shards), transcoding/float64(playout.Cores())),
	}
}

// cpuClock gives the process's CPU time less that of chores. It asks the system once a millisecond at most.
type cpuClock struct {
	mu     sync.Mutex
	readAt time.Time
	last   time.Duration
}

func (c *cpuClock) read() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.readAt) >= time.Millisecond {
		c.readAt, c.last = time.Now(), work.ProcessTime()-chore.Spent()
	}
	return c.last
}

// sample is for one goroutine.
func (m *processorMeter) sample() {
	now := time.Now()
	period := now.Sub(m.sampledAt)
	if period < loadPeriod/2 {
		return // the ticker is catching up after a stall
	}
	m.sampledAt = now
	m.sending.Sample(work.Sending.Totals(), period)
	m.receiving.Sample(work.Receiving.Totals(), period)
	m.transcoding.Sample(work.Transcoding.Totals(), period)
	listening := work.Receiving.Streams()
	m.measuredListeners.Store(int64(min(listening, m.listenersAtSample)))
	m.listenersAtSample = listening
	if now.Sub(m.coresReadAt) >= coresInterval {
		m.readCores()
	}
}

func (m *processorMeter) readCores() {
	allowed := allowance{float64(min(runtime.GOMAXPROCS(0), runtime.NumCPU())), burst}
	calls := chore.Calls{Spent: work.Spent}
	if quota := cpuquota.Cores(os.DirFS("/")); quota < float64(runtime.NumCPU()) {
		allowed, calls.Quota = allowance{min(quota, allowed.cores), burstUnderQuota}, quota
	}
	chore.GiveWayTo(calls)
	m.allowance.Store(&allowed)
	m.coresReadAt = time.Now()
}
