package wait

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestPollReturnsAtTheFirstCheckThatDecides(t *testing.T) {
	for _, test := range []struct {
		holdsAfter, returnsAfter time.Duration
		held                     bool
	}{
		{0, 0, true},
		{1500 * time.Millisecond, 2 * time.Second, true},
		{time.Hour, 6 * time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			held := Poll(time.Second, 5*time.Second, func() bool { return time.Since(began) >= test.holdsAfter })
			if took := time.Since(began); held != test.held || took != test.returnsAfter {
				t.Errorf("%+v: got %t after %v", test, held, took)
			}
		})
	}
}
