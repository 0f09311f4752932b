package chore

import (
	"math"
	"testing"
	"testing/synctest"
	"time"
)

func TestALeisurelyChoreRestsMoreAsCallsGetBusier(t *testing.T) {
	for load, want := range map[float64]float64{0: 1, busyLoad / 2: 0.5, busyLoad: leastShare, 0.9: leastShare} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			callsLoad = loadGauge{at: start}
			giveWay(t, Calls{Spent: func() time.Duration { return time.Duration(load * float64(Cores()) * float64(time.Since(start))) }})
			const work = 10 * time.Second
			leisure := NewLeisure()
			for range work / time.Millisecond {
				time.Sleep(time.Millisecond)
				leisure.RestIfDue(t.Context())
			}
			if share := work.Seconds() / time.Since(start).Seconds(); math.Abs(share/want-1) > 0.05 {
				t.Errorf("beside a load of %.2f it worked %.3f of the time, want %.3f", load, share, want)
			}
		})
	}
}
