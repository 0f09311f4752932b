package transport

import (
	"testing"
	"time"
)

func TestAReaderPausesOnlyWhileThatGathersMessages(t *testing.T) {
	var pace readPace
	now := time.Now()
	// pauses counts them over 100 ms in which the socket runs empty each millisecond.
	pauses := func(batch int) (count int) {
		for range 100 {
			for range batch {
				pace.count()
			}
			if now = now.Add(time.Millisecond); pace.shouldPause(now) {
				count++
			}
		}
		return count
	}
	for _, step := range []struct{ batch, least, most int }{{3, 0, 0}, {4, 60, 80}, {20, 100, 100}, {1, 0, 25}, {0, 0, 0}} {
		if got := pauses(step.batch); got < step.least || got > step.most {
			t.Errorf("%d messages a millisecond: %d pauses, want %d to %d", step.batch, got, step.least, step.most)
		}
	}
}
