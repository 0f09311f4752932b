package admit

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/work"
)

func TestForecast(t *testing.T) {
	const period, us = 250 * time.Millisecond, time.Microsecond
	type spell struct {
		periods, playing int
		packetCost       time.Duration
	}
	for name, test := range map[string]struct {
		spells      []spell
		streams     int
		least, most float64
	}{
		"nothing measured yet":                 {nil, 1000, 0.2, 0.2},
		"one stream, whose packets are dear":   {[]spell{{40, 1, 50 * us}}, 1000, 0.2, 0.3},
		"streams that are yet to play":         {[]spell{{20, 1000, 10 * us}}, 3000, 1.4, 1.5},
		"a surge of dear streams":              {[]spell{{20, 10, 4 * us}, {1, 500, 100 * us}}, 500, 1.6, 2.5},
		"one cheap moment":                     {[]spell{{20, 2000, 8 * us}, {1, 2000, 4 * us}}, 2000, 0.7, 0.8},
		"one stall":                            {[]spell{{20, 2, 10 * us}, {1, 2, 200 * us}}, 2, 0, 0.001},
		"packets of 10 ms, so twice as many":   {[]spell{{20, 2000, 4 * us}}, 1000, 0.39, 0.41},
		"dear streams that have long been off": {[]spell{{20, 500, 100 * us}, {60, 0, 0}}, 1000, 0.2, 0.21},
	} {
		var totals work.Totals
		forecast := NewForecast(totals, 4*us)
		for _, s := range test.spells {
			for range s.periods {
				packets := int64(s.playing) * packetRate / int64(time.Second/period)
				totals.Packets, totals.Spent = totals.Packets+packets, totals.Spent+time.Duration(packets)*s.packetCost
				forecast.Sample(totals, period)
			}
		}
		if got := forecast.Cores(test.streams); got < test.least || got > test.most {
			t.Errorf("%s: %d streams take %.3f cores, want %v to %v", name, test.streams, got, test.least, test.most)
		}
	}
}
