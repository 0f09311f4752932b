package loop

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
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
