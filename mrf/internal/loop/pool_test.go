package loop

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestNoLoopIsStuckBehindOthersEvenOnceThePoolHasClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		closed := make(chan struct{})
		pool := NewPool(closed)
		for round := range 3 {
			const loops = 100
			var began atomic.Int32
			release := make(chan struct{})
			for range loops {
				pool.New().Post(func() {
					began.Add(1)
					<-release
				})
			}
			synctest.Wait()
			if began.Load() != loops {
				t.Errorf("round %d: %d of %d loops ran", round, began.Load(), loops)
			}
			if close(release); round == 1 {
				close(closed)
			}
		}
	})
}

// It sets the whole process's processors, so it does not run in parallel.
func TestABurstOfEventsLetsATimerThrough(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	closed := make(chan struct{})
	defer close(closed)
	var (
		pool   = NewPool(closed)
		burst  sync.WaitGroup
		events atomic.Int32
		ranAt  = make(chan int32, 1)
	)
	for range 2000 {
		burst.Add(1)
		pool.New().Post(func() {
			defer burst.Done()
			if events.Add(1) == 1 {
				time.AfterFunc(0, func() { ranAt <- events.Load() })
			}
		})
	}
	burst.Wait()
	if at := <-ranAt; at > 1000 { // the race detector shuffles the order of goroutines
		t.Errorf("the timer waited for %d events", at)
	}
}
