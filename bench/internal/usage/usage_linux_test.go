package usage

import (
	"os"
	"testing"
	"time"
)

func TestBusyTimeThatTheTicksMissIsNotIdle(t *testing.T) {
	const cores = "\ncpu0 0\ncpu1 0\nintr 0\n"
	before := parseMachine("cpu  50 0 50 1000 0 0 0 10 0 0" + cores)
	after := parseMachine("cpu  51 0 52 1900 100 0 0 30 0 0" + cores)
	if idle, stolen := after.Since(before, 10*time.Second); idle != 50 || stolen != 1 {
		t.Errorf("%v%% idle and %v%% stolen, want 50 and 1", idle, stolen)
	}
	if busy := after.BusyPercent(before, 10*time.Second); busy != 100 {
		t.Errorf("%v%% of a core busy, want 100", busy)
	}
}

func TestWorkThatTheIdleTimeMissedStillCounts(t *testing.T) {
	before := Machine{Cores: 2, ByProcess: map[int]time.Duration{1: time.Hour, 2: time.Hour}}
	after := Machine{Cores: 2, Idle: 19 * time.Second, ByProcess: map[int]time.Duration{1: time.Hour + 3*time.Second, 3: 2 * time.Second}}
	if busy := after.BusyPercent(before, 10*time.Second); busy != 50 {
		t.Errorf("%v%% busy, want 50", busy)
	}
	if own := OfMachine().ByProcess[os.Getpid()]; own <= 0 {
		t.Errorf("this process has spent %v", own)
	}
}
