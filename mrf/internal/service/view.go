package service

import (
	"cmp"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
)

// Phase is how far a call has come.
type Phase string

// The phases.
const (
	Early    Phase = "early"
	Answered Phase = "answered"
)

// View is a call in progress, as an operator sees it.
type View struct {
	// ID rises with each call that the process takes.
	ID       uint64            `json:"id"`
	CallID   string            `json:"call_id"`
	FromTag  string            `json:"from_tag"`
	Began    time.Time         `json:"began"`
	Calling  string            `json:"calling"`
	Called   string            `json:"called"`
	Target   string            `json:"target,omitempty"`
	Service  string            `json:"service"`
	Rule     string            `json:"rule,omitempty"`
	State    Phase             `json:"state"`
	Hears    criteria.Source   `json:"hears"`
	Codec    string            `json:"codec,omitempty"`
	Criteria criteria.Criteria `json:"criteria"`
}

// publish shows the call's present state to other goroutines.
func (c *call) publish() {
	phase := Early
	if c.in.Status().IsSuccess() {
		phase = Answered
	}
	c.viewMu.Lock()
	defer c.viewMu.Unlock()
	v := &c.view
	v.Service, v.Rule, v.Target, v.State, v.Codec = c.service, c.rule, c.target, phase, c.player.Codec()
	v.Hears, v.Criteria = c.hears, c.criteria
}

// snapshot may be called from any goroutine: the request never changes.
func (c *call) snapshot() View {
	c.viewMu.Lock()
	v := c.view
	c.viewMu.Unlock()
	req := c.in.Request
	from, _ := sipmsg.ParseAddress(req.Headers.Get("From")) // checked on arrival
	v.ID, v.CallID, v.FromTag, v.Began = c.id, req.ID.CallID, req.ID.FromTag, c.began
	v.Calling, v.Called = number.User(from.URI), number.User(c.dialled)
	return v
}

// Page is some of the calls in progress, oldest first.
type Page struct {
	Calls []View `json:"calls"`
	// Total counts all that are in progress.
	Total int `json:"total"`
	// Next, if there are more, is the after of the next page.
	Next uint64 `json:"next,omitempty"`
}

// Calls returns up to limit calls, which is at least 1, whose ID is above after.
func (s *Switchboard) Calls(after uint64, limit int) Page {
	s.mu.Lock()
	page, calls := Page{Total: len(s.calls)}, make([]*call, 0, len(s.calls))
	for id, c := range s.calls {
		if id > after {
			calls = append(calls, c)
		}
	}
	s.mu.Unlock()
	slices.SortFunc(calls, func(a, b *call) int { return cmp.Compare(a.id, b.id) })
	if len(calls) > limit {
		calls, page.Next = calls[:limit], calls[limit-1].id
	}
	page.Calls = make([]View, len(calls))
	for i, c := range calls {
		page.Calls[i] = c.snapshot()
	}
	return page
}
