//go:build linux && !race

package mrf_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

// cost is that of one call with a carrier's INVITE. A little of it is the caller's.
type cost struct{ allocations, keptBytes float64 }

// costOf takes the fewest allocations of several windows, as the runtime allocates too. Of the bytes
// it takes the median, as tables grow in steps, and what other tests left is freed late.
func costOf(calls int, call func()) cost {
	const windows = 7
	var allocations, kept [windows]float64
	for i := range windows {
		before := collectedHeap()
		for range calls {
			call()
		}
		after := collectedHeap()
		allocations[i] = float64(after.Mallocs-before.Mallocs) / float64(calls)
		kept[i] = (float64(after.HeapAlloc) - float64(before.HeapAlloc)) / float64(calls)
	}
	slices.Sort(kept[:])
	return cost{slices.Min(allocations[:]), kept[windows/2]}
}

func collectedHeap() (stats runtime.MemStats) {
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats
}

func TestAnEndedCallKeepsLittle(t *testing.T) {
	c := newBenchCaller(t, config.Default())
	call := func() { c.cancel(c.ring()) }
	const recentCalls = 1000 // which the API shows, whatever the rate
	for range recentCalls {
		call()
	}
	got := costOf(200, call)
	if t.Logf("%+v", got); got.allocations > 195 || got.keptBytes > 1200 {
		t.Error("want at most 195 allocations, and 1200 bytes for its two transactions")
	}
}

func TestAPlayingCallKeepsLittle(t *testing.T) {
	c := newBenchCaller(t, config.Default())
	var ringing []ringingCall
	got := costOf(50, func() { ringing = append(ringing, c.ring()) })
	if t.Logf("%+v", got); got.keptBytes > 9800 {
		t.Error("want at most 9800 bytes, with the transaction of its PRACK")
	}
	for _, call := range ringing {
		c.cancel(call)
	}
}
