package serve

import "testing"

func TestMemoryIsReleasedOnceAfterABurstAndNeverDuringOne(t *testing.T) {
	const mb = 1 << 20
	var bursts burstDetector
	var allocated uint64
	for i, step := range []struct {
		more, live uint64
		want       bool
	}{
		{mb, mb, false}, {0, mb, false}, // too small
		{30 * mb, 20 * mb, false}, {mb, 20 * mb, false}, {100, 20 * mb, true}, {100, 20 * mb, false},
		{10 * mb, 20 * mb, false}, {0, 20 * mb, false}, // small beside what is live
	} {
		if allocated += step.more; bursts.hasEnded(allocated, step.live) != step.want {
			t.Errorf("step %d: want %v", i, step.want)
		}
	}
}
