package timers_test

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/timers"
)

func TestEachTimerFiresOnceAtItsTimeUnlessItIsStopped(t *testing.T) {
	type expectation struct {
		timers.Timer
		due   time.Time
		want  int32
		fired atomic.Int32
	}
	synctest.Test(t, func(t *testing.T) {
		var queue timers.Queue
		random := rand.New(rand.NewPCG(1, 2))
		all := make([]expectation, 2000)
		for i := range all {
			e, delay := &all[i], time.Duration(random.IntN(200))*time.Millisecond
			e.due, e.want = time.Now().Add(delay), 1
			queue.Start(&e.Timer, delay, func() {
				if e.fired.Add(1); !time.Now().Equal(e.due) {
					t.Errorf("timer %d was %v late", i, time.Since(e.due))
				}
			})
			time.Sleep(time.Duration(random.IntN(30)) * time.Millisecond)
			synctest.Wait()

			stopped := &all[max(0, i-random.IntN(10))]
			if queue.Stop(&stopped.Timer); stopped.due.After(time.Now()) {
				stopped.want = 0
			}
		}
		time.Sleep(time.Second)
		for i := range all {
			if e := &all[i]; e.fired.Load() != e.want {
				t.Errorf("timer %d fired %d times, want %d", i, e.fired.Load(), e.want)
			}
		}
	})
}

func TestTheLongestDelayDoesNotWrapAround(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var queue timers.Queue
		queue.Start(new(timers.Timer), math.MaxInt64, func() { t.Error("it fired") })
		time.Sleep(24 * time.Hour)
	})
}
