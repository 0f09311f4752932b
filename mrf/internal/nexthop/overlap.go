package nexthop

import (
	"cmp"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
)

// overlap runs first and then second, but starts second as soon as first has had its head start.
// It waits for both. If one panics, so does overlap.
func overlap(headStart time.Duration, first, second func()) {
	secondEnded := make(chan *loop.Fault, 1)
	timer := time.AfterFunc(headStart, func() { secondEnded <- loop.Catch(second) })
	fault := loop.Catch(first)
	if !timer.Stop() {
		fault = cmp.Or(<-secondEnded, fault)
	} else if fault == nil {
		second()
	}
	if fault != nil {
		panic(fault)
	}
}
