package sink

import (
	"testing"
	"time"
)

func TestCadenceFindsStallsAndSlowStreams(t *testing.T) {
	ms := func(n int) time.Duration { return time.Duration(n) * time.Millisecond }
	for name, c := range map[string]struct {
		intervals       []int
		longest, behind int
		gap             bool
	}{
		"steady":              {[]int{20, 20, 20}, 20, 0, false},
		"late, and made up":   {[]int{50, 5, 5, 50}, 50, 30, false},
		"a late first packet": {[]int{1, 20, 30}, 30, 10, false},
		"a stall":             {[]int{20, 90, 20}, 90, 70, true},
		"slow throughout":     {[]int{40, 40, 40, 40}, 40, 80, true},
	} {
		var got Cadence
		at := time.Hour
		got.Add(at)
		for _, interval := range c.intervals {
			at += ms(interval)
			got.Add(at)
		}
		if got.Longest != ms(c.longest) || got.Behind != ms(c.behind) || got.HasGap() != c.gap {
			t.Errorf("%s: %v, gap %t", name, got, got.HasGap())
		}
	}
}
