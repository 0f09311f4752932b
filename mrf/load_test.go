package mrf

import (
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/rtpengine"
)

// latePeriodsOf returns the periods after which lateness is over 2 ms, given each one's mean in ms.
func latePeriodsOf(streams int, means []int) (late []int) {
	const slots = 125
	var history latenessHistory
	stats := rtpengine.Stats{Streams: streams}
	for period, mean := range means {
		stats.Lateness.Count += slots
		stats.Lateness.Sum += time.Duration(slots*mean) * time.Millisecond
		if history.add(stats) > 2*time.Millisecond {
			late = append(late, period)
		}
	}
	return late
}

func TestOnlyLatenessThatLastsUnderLoadCounts(t *testing.T) {
	for name, test := range map[string]struct {
		streams int
		means   []int
		want    []int
	}{
		"one long stall":           {5000, []int{0, 500, 9, 0, 0, 0, 0}, nil},
		"a stall every second":     {5000, slices.Repeat([]int{50, 0, 0, 0}, 5), nil},
		"a busy host, few calls":   {100, slices.Repeat([]int{50}, 20), nil},
		"overload, and recovery":   {5000, []int{3, 3, 3, 3, 3, 3, 0, 0, 0, 0, 0, 0, 0}, []int{4, 5, 6, 7, 8, 9}},
		"overload with one breath": {5000, []int{3, 3, 3, 3, 3, 0, 3}, []int{4, 5, 6}},
	} {
		if got := latePeriodsOf(test.streams, test.means); !slices.Equal(got, test.want) {
			t.Errorf("%s: late after the periods %v, want %v", name, got, test.want)
		}
	}
}

func TestLoadLeavesOutOpenAndRestingPortsWithoutAllocating(t *testing.T) {
	engine, err := rtpengine.New(rtpengine.Config{FirstPort: 9000, LastPort: 9039, PortRest: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	meter := newLoadMeter(engine, 0, 0, slog.New(slog.DiscardHandler))
	for i := range 3 {
		stream, err := engine.Open(netip.MustParseAddr("127.0.0.1"), nil)
		if err != nil {
			t.Fatal(err)
		}
		if i == 0 {
			stream.Close()
		}
	}
	var load admit.Load
	if allocations := testing.AllocsPerRun(100, func() { load = meter.load() }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
	// Another program may hold some of the ports.
	if load.Ports.Total != 20 || load.Ports.Free > 17 || load.Ports.Free == 0 || load.Descriptors.Total-load.Descriptors.Free != 2 {
		t.Errorf("with two streams open and one resting, the load is %+v", load)
	}
}
