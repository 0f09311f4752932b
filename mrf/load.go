package mrf

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	loadPeriod = 250 * time.Millisecond
	// latePeriods is how many periods lateness is the median of. A stall spoils only one or two.
	latePeriods = 9
	// fewStreams cost so little that something else made the pacers late, and refusing calls
	// would not help.
	fewStreams = 500
)

// loadMeter knows how much more the server can take.
type loadMeter struct {
	engine      *rtpengine.Engine
	descriptors *descriptors
	processor   *processorMeter

	lateness atomic.Int64
}

func newLoadMeter(engine *rtpengine.Engine, shards, storeDescriptors int, log *slog.Logger) *loadMeter {
	shards = cmp.Or(shards, runtime.GOMAXPROCS(0))
	return &loadMeter{engine: engine, descriptors: newDescriptors(engine, shards, storeDescriptors, log), processor: newProcessorMeter(shards)}
}

// load is asked at every INVITE, and allocates nothing.
func (m *loadMeter) load() admit.Load {
	ports := m.engine.Capacity()
	return admit.Load{
		Lateness:    time.Duration(m.lateness.Load()),
		Ports:       admit.Supply{Total: ports.Total, Free: ports.Free},
		Descriptors: m.descriptors.forStreams(),
		Processor:   m.processor.read(ports.Open),
	}
}

func (m *loadMeter) openStream(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
	if err := m.descriptors.makeRoomForStream(); err != nil {
		return nil, err
	}
	return m.engine.Open(local, notify)
}

func (m *loadMeter) run(ctx context.Context) {
	ticker := time.NewTicker(loadPeriod)
	defer ticker.Stop()
	var history latenessHistory
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			m.lateness.Store(int64(history.add(m.engine.Stats())))
			m.processor.sample()
			m.descriptors.followLimit()
		}
	}
}

// latenessHistory holds the pacers' mean lateness in each of the last periods.
type latenessHistory struct {
	before rtpengine.Histogram
	means  [latePeriods]time.Duration
}

// add ends a period, and returns the median.
func (h *latenessHistory) add(now rtpengine.Stats) time.Duration {
	var mean time.Duration
	if slots := now.Lateness.Count - h.before.Count; slots > 0 && now.Streams >= fewStreams {
		mean = (now.Lateness.Sum - h.before.Sum) / time.Duration(slots)
	}
	h.before = now.Lateness
	copy(h.means[1:], h.means[:])
	h.means[0] = mean
	sorted := h.means
	slices.Sort(sorted[:])
	return sorted[latePeriods/2]
}
