package serve

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	heapInterval = 250 * time.Millisecond
	// quietBytes in an interval is what some 50 calls a second allocate.
	quietBytes = 256 << 10
	// leastBurst keeps small heaps from being collected for nothing.
	leastBurst = 8 << 20
	// mostAtOnce takes a few milliseconds to give back, in which nothing can preempt debug.FreeOSMemory.
	mostAtOnce = 16 << 20
)

// releaseAfterBursts gives the garbage of a burst of calls, or of a reload, back to the system.
// Playing allocates nothing, so the runtime would keep it for minutes.
func releaseAfterBursts(ctx context.Context) {
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
	ticker := time.NewTicker(heapInterval)
	defer ticker.Stop()
	var bursts burstDetector
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if metrics.Read(samples); bursts.hasEnded(samples[0].Value.Uint64(), samples[1].Value.Uint64()) {
			releaseGarbage()
		}
	}
}

// releaseGarbage leaves a large amount to the runtime's scavenger, which works in short turns.
func releaseGarbage() {
	runtime.GC()
	free := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}}
	if metrics.Read(free); free[0].Value.Uint64() <= mostAtOnce {
		debug.FreeOSMemory()
	} else {
		runtime.GC() // the scavenger aims at what was in use when the last collection began
	}
}

// burstDetector follows the bytes that have been allocated in all.
type burstDetector struct{ atLastLook, atLastEnd uint64 }

// hasEnded counts as a burst only what is as large as the live heap. The runtime collects once for
// that much anyway, so its work is doubled at most.
func (b *burstDetector) hasEnded(allocated, live uint64) bool {
	isQuiet := allocated-b.atLastLook < quietBytes
	b.atLastLook = allocated
	if !isQuiet || allocated-b.atLastEnd < max(live, leastBurst) {
		return false
	}
	b.atLastEnd = allocated
	return true
}
