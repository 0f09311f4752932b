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
