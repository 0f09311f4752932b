package chore

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestAChoreGivesWayOnceItsTurnIsOver(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	synctest.Test(t, func(t *testing.T) {
		var pace Pace
		pace.Yield()
		before := Spent()
		const turns = 100
		gaveWay := 0
		for range turns {
			time.Sleep(turn)
			var ran atomic.Bool
			go ran.Store(true)
			if pace.Yield(); ran.Load() {
				gaveWay++
			}
		}
		// Now and then the scheduler takes the goroutine that yielded first.
		if got := Spent() - before; got != turns*turn || gaveWay < turns/4 {
			t.Errorf("spent %v in %d turns, and gave way after %d", got, turns, gaveWay)
		}
		time.Sleep(time.Hour)
		pace.Yield()
		if got := Spent() - before; got > (turns+2)*turn {
			t.Errorf("spent %v after a wait", got)
		}
	})
}

func giveWay(t *testing.T, c Calls) {
	GiveWayTo(c)
	t.Cleanup(func() {
		calls.Store(nil)
		allowance = quotaAllowance{}
	})
}

func TestUnderAQuotaAChoreTakesWhatCallsLeave(t *testing.T) {
	for _, test := range []struct{ calls, least, most float64 }{{0, 0.33, 0.36}, {0.2, 0.13, 0.17}, {0.5, 0.02, 0.05}} {
		idleBell()
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			giveWay(t, Calls{Quota: 0.5, Spent: func() time.Duration { return time.Duration(test.calls * float64(time.Since(start))) }})
			var (
				pace   Pace
				worked time.Duration
			)
			for ; time.Since(start) < time.Second; worked += turn {
				time.Sleep(turn)
				pace.Yield()
			}
			if got := worked.Seconds(); got < test.least || got > test.most {
				t.Errorf("beside calls that take %v of half a core, it took %v", test.calls, got)
			}
		})
	}
}
