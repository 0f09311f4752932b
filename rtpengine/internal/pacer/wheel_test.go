package pacer

import "testing"

func TestStreamsThatStartTogetherAreSpread(t *testing.T) {
	t.Parallel()
	var w wheel[struct{}]
	for range 3000 {
		w.join(&struct{}{}, &Entry[struct{}]{})
	}
	for _, slot := range w.slots {
		if slot.count > 400 {
			t.Errorf("%d of 3000 streams in one slot", slot.count)
		}
	}
}
