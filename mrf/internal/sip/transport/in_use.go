package transport

import (
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/connlimit"
)

// Keep marks the flow's connection, and any that replaces it, as carrying a call until release
// is called. Such a connection is not closed to make room for another. Over UDP release is nil.
func (f Flow) Keep() (release func()) {
	if !f.Protocol().IsStream() {
		return nil
	}
	s, peers := f.listener.streams, [...]netip.AddrPort{f.Remote, f.redial()}
	count := func(change int) {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, peer := range peers {
			if s.calls[peer] += change; s.calls[peer] == 0 {
				delete(s.calls, peer)
			}
		}
	}
	count(+1)
	return func() { count(-1) }
}

// hold comes before the connection's first use.
func (c *connection) hold(place *connlimit.Place) {
	c.socket = place.Hold(c.socket, c.use)
	c.Conn = c.socket
}

func (c *connection) use() connlimit.Use {
	switch {
	case c.carriesCall() || c.awaitsResponse():
		return connlimit.Busy
	case c.flow.isTrusted():
		return connlimit.Idle
	}
	return connlimit.Unwanted
}

func (c *connection) carriesCall() bool {
	s := c.flow.listener.streams
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls[c.flow.Remote] > 0
}

func (c *connection) awaitsResponse() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.ContainsFunc(c.unanswered, letter.isUnanswered)
}
