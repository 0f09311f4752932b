package b2bua

import (
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
)

// The lengths that another server's guidance is taken to have.
const (
	shortestGuidance = 500 * time.Millisecond
	longestGuidance  = 8 * time.Second
)

// silenceTimer counts from the moment that the caller fell silent, whatever messages follow.
type silenceTimer struct {
	timer *loop.Timer
	// calleeMediaBegan is when the caller began to hear someone else. A sign of forwarding that
	// comes straight after it goes with the guidance, which may then last until guidanceEnds.
	calleeMediaBegan, guidanceEnds time.Time
}

// note hears each event of the criteria, and what the caller heard before and after it.
func (s *silenceTimer) note(event criteria.Event, before, after criteria.Source) {
	switch {
	case after == criteria.CalleeMedia && before != after:
		s.calleeMediaBegan = time.Now()
	case after == criteria.CalleeMedia && event == criteria.Forwarded:
		if time.Since(s.calleeMediaBegan) < shortestGuidance {
			s.guidanceEnds = s.calleeMediaBegan.Add(longestGuidance)
		}
	case !s.guidanceEnds.IsZero():
		s.guidanceEnds = time.Time{}
		s.timer.Stop()
	}
}

func (r *Relay) timeSilence() {
	switch s := &r.silence; {
	case !r.state.IsSilent(r.policy) || r.playOut.Pending():
		s.timer.Stop()
	case !s.timer.Pending() && r.options.RingbackAfter != config.Never:
		s.timer = r.call.Loop().After(max(r.options.RingbackAfter, time.Until(s.guidanceEnds)), func() { r.apply(criteria.SilenceLasted) })
	}
}
