package rtpengine

import (
	"testing"
	"time"
)

func TestTheNextShardIsUsedOnceOneHasHalfACoresWork(t *testing.T) {
	for name, test := range map[string]struct {
		streams, listeners int64
		slot               time.Duration // of every 2 ms
		want               int
	}{
		"room left":             {1999, 999, 900 * time.Microsecond, 0},
		"many streams":          {2000, 0, 0, 1},
		"many that listen":      {1000, 1000, 0, 1},
		"few that cost much":    {200, 0, 1100 * time.Microsecond, 1},
		"those have all closed": {0, 0, 1100 * time.Microsecond, 0},
	} {
		first := &shard{}
		first.streams.Store(test.streams)
		first.listeners.Store(test.listeners)
		for start, at := time.Now(), time.Duration(0); at < 250*time.Millisecond; at += 2 * time.Millisecond {
			first.duty.add(start.Add(at), test.slot)
		}
		engine := &Engine{shards: []*shard{first, {index: 1}}}
		if got := engine.pickShard().index; got != test.want {
			t.Errorf("%s: shard %d, want %d", name, got, test.want)
		}
	}
}
