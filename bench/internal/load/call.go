package load

import (
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
)

// call is guarded by its Group's lock.
type call struct {
	group *Group
	n     int
	line  Line
	began time.Time
	timer *time.Timer // of its patience, then of its hold
	state state

	responded bool
	source    netip.AddrPort // belongs to the line's events, not the lock
}

type state uint8

const (
	pending state = iota
	up
	failed
	over
)

func (g *Group) place(n int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.counts.Placed++
	if g.plan.Hold != UntilHangUp && len(g.open) >= maxOpenShort {
		g.fail(errTooMany)
		return
	}
	c := &call{group: g, n: n, began: time.Now()}
	g.open[c] = struct{}{}
	g.counts.Pending++
	c.timer = time.AfterFunc(patience, c.timeUp)
	c.line = g.plan.Dial(caller.Dialing{Media: g.plan.Media(n), OnEvent: c.handle})
}

func (c *call) handle(e caller.Event) {
	g, took := c.group, time.Since(c.began)
	if e.Kind == caller.Ended {
		e.Source = netip.AddrPort{}
	}
	if g.plan.OnMedia != nil && e.Source != c.source {
		c.source = e.Source
		g.plan.OnMedia(c.n, e)
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case c.state == over:
	case e.Kind == caller.Ended:
		c.finish(e.Err)
	default:
		if !c.responded {
			c.responded = true
			g.setup.Add(took)
		}
		if c.state == pending && g.plan.IsUp(e) {
			c.hold()
		}
	}
}

func (c *call) hold() {
	g := c.group
	c.state = up
	g.counts.Pending--
	g.counts.Up++
	switch c.timer.Stop(); g.plan.Hold {
	case UntilHangUp:
	case 0:
		c.line.HangUp()
	default:
		c.timer = time.AfterFunc(g.plan.Hold, c.line.HangUp)
	}
}

func (c *call) timeUp() {
	c.group.mu.Lock()
	defer c.group.mu.Unlock()
	if c.state != pending {
		return
	}
	if c.responded {
		c.fail(errNotUp)
	} else {
		c.fail(caller.ErrNoResponse)
	}
	c.line.HangUp()
}

// fail counts a call's first fault only.
func (c *call) fail(cause error) {
	if c.state == pending {
		c.group.counts.Pending--
	}
	if c.state != failed {
		c.state = failed
		c.group.fail(cause)
	}
}

func (c *call) finish(cause error) {
	if cause == nil && c.state == pending {
		cause = errCutShort
	}
	if cause != nil {
		c.fail(cause)
	}
	c.state = over
	c.timer.Stop()
	delete(c.group.open, c)
}
