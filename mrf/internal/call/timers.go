package call

import (
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// timers bound a call's length, its ringing, and its wait for the caller's resources.
type timers struct{ duration, early, bearer *loop.Timer }

func (t *timers) stop() {
	t.duration.Stop()
	t.early.Stop()
	t.bearer.Stop()
}

// stopEarly lets go of a timer that an answered call has no use for.
func (t *timers) stopEarly() {
	t.early.Stop()
	t.early = nil
}

func (c *Call) startTimers() {
	limits := &c.Env.Config.Calls
	c.timers.duration = c.Loop().After(limits.MaxDuration, func() {
		c.End(callinfo.MaxDuration, ims.Release(sipmsg.TemporarilyUnavailable, ims.TimerExpiry))
	})
	c.timers.early = c.Loop().After(limits.MaxEarly, func() {
		c.End(callinfo.MaxEarly, ims.Release(sipmsg.TemporarilyUnavailable, ims.NoAnswer))
	})
}

// LiftLimits lets the call ring and last without end. The service must then see to that.
func (c *Call) LiftLimits() {
	c.timers.duration.Stop()
	c.timers.early.Stop()
}

// StartBearerTimer bounds the time that our audio waits for the caller's resources (RFC 3312
// section 6). A timer that runs is left to run, and it stops when the media no longer waits.
func (c *Call) StartBearerTimer() {
	if c.timers.bearer.Pending() {
		return
	}
	c.timers.bearer = c.Loop().After(c.Env.Config.Calls.MaxPrecondition, func() {
		if c.Caller.Status() == 0 {
			c.Fail(c.PreconditionFailure("the caller never confirmed its resources"))
		}
	})
}

// StopBearerTimer is for a service that no longer needs our audio.
func (c *Call) StopBearerTimer() { c.timers.bearer.Stop() }
