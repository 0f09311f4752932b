package chore

import (
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
)

func TestAChoreLetsTheNetworkBeHeard(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	giveWay(t, Calls{})
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	var heard atomic.Bool
	go func() {
		defer r.Close()
		for buffer := make([]byte, 1); ; heard.Store(true) {
			if _, err := r.Read(buffer); err != nil {
				return
			}
		}
	}()
	var (
		pace  Pace
		waits []int
	)
	for range 31 {
		heard.Store(false)
		_, _ = w.WriteString("x")
		before := pace.turns
		for !heard.Load() {
			pace.Yield()
		}
		waits = append(waits, pace.turns-before)
	}
	// Left to itself, the runtime would take 50 turns.
	if slices.Sort(waits); waits[len(waits)/2] > 2*turnsInARow {
		t.Errorf("it was heard after so many turns: %v", waits)
	}
}
