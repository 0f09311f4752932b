package loop

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestEventsRunInOrderAndThePeersBacklogIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l Loop
		var ran []int
		l.Post(func() { time.Sleep(time.Second) })
		synctest.Wait()
		for i := range 2 * maxBacklog {
			l.TryPost(func() { ran = append(ran, i) })
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if len(ran) != maxBacklog || !slices.IsSorted(ran) {
			t.Errorf("ran %v, want the first %d in order", ran, maxBacklog)
		}
	})
}

func TestAStoppedTimerDoesNotRunThoughQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l Loop
		var ran []string
		l.Post(func() {
			stopped := l.After(time.Second, func() { ran = append(ran, "stopped") })
			l.After(time.Second, func() { ran = append(ran, "kept") })
			time.Sleep(2 * time.Second)
			stopped.Stop()
		})
		time.Sleep(time.Minute)
		synctest.Wait()
		if !slices.Equal(ran, []string{"kept"}) {
			t.Errorf("ran %v", ran)
		}
	})
}

func TestAPanicIsReportedAndTheLoopGoesOn(t *testing.T) {
	reported, next := make(chan error, 1), make(chan struct{})
	l := Loop{OnPanic: func(err error) {
		reported <- err
		panic("again")
	}}
	l.Post(func() { panic("broken") })
	l.Post(func() { close(next) })
	<-next
	if err := <-reported; !strings.Contains(err.Error(), "broken") {
		t.Errorf("reported %v", err)
	}
}

func TestAfterEventFollowsEveryEventEvenOneThatPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ran []string
		note := func(what string) func() { return func() { ran = append(ran, what) } }
		l := Loop{AfterEvent: note("after"), OnPanic: func(error) { note("panic")() }}
		l.Post(func() { l.After(time.Second, note("timer")) })
		l.TryPost(func() { panic("fault") })
		time.Sleep(time.Minute)
		synctest.Wait()
		if want := []string{"after", "panic", "after", "timer", "after"}; !slices.Equal(ran, want) {
			t.Errorf("ran %v, want %v", ran, want)
		}
	})
}
