package service

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// maxRecent is how many ended calls can still be looked at.
const maxRecent = 1000

// Phase is how far a call has come.
type Phase string

// The phases.
const (
	Early    Phase = "early"
	Answered Phase = "answered"
	Ended    Phase = "ended"
)

// View is a call as an operator sees it.
type View struct {
	// ID rises with each call that the process takes.
	ID      uint64          `json:"id"`
	CallID  string          `json:"call_id"`
	FromTag string          `json:"from_tag"`
	Began   time.Time       `json:"began"`
	Calling string          `json:"calling"`
	Called  string          `json:"called"`
	Target  string          `json:"target,omitempty"`
	Service string          `json:"service"`
	Rule    string          `json:"rule,omitempty"`
	State   Phase           `json:"state"`
	Hears   criteria.Source `json:"hears"`
	// Playing names the prompt that we are sending.
	Playing  string            `json:"playing,omitempty"`
	Codec    string            `json:"codec,omitempty"`
	Criteria criteria.Criteria `json:"criteria"`

	Ended   time.Time `json:"ended,omitzero"`
	Outcome Outcome   `json:"outcome,omitempty"`
	Status  int       `json:"status,omitempty"`
}

// Detail is a call with its messages.
type Detail struct {
	View
	Ladder []Rung `json:"ladder"`
}

// endedCall is what stays of a call for a while.
type endedCall struct {
	view   View
	ladder *ladder
}

// shown is the part of a View that changes. Other goroutines read it under viewMu.
type shown struct {
	service, rule, target, codec, playing string
	hears                                 criteria.Source
	criteria                              criteria.Criteria
	answered                              bool
	parties                               *parties // nil until the first look
}

// parties are parsed once, as a search looks at every call.
type parties struct{ calling, called string }

// publish follows every event that may have changed the call.
func (c *call) publish() {
	if c.over {
		return
	}
	c.noteResponses()
	c.viewMu.Lock()
	defer c.viewMu.Unlock()
	c.shown = shown{c.service, c.rule, c.target, c.player.Codec(), c.playing, c.hears, c.criteria, !c.answered.IsZero(), c.shown.parties}
}

func (c *call) noteResponses() {
	if !c.setUp && c.in.HasResponded() {
		c.setUp = true
		c.board.parts.Observer.SetUp(c.service, time.Since(c.began))
	}
	if c.answered.IsZero() && c.in.Status().IsSuccess() {
		c.answered = time.Now()
	}
}

// snapshot may be called from any goroutine: the request never changes.
func (c *call) snapshot() View {
	req := c.in.Request
	c.viewMu.Lock()
	if c.shown.parties == nil {
		c.shown.parties = &parties{calling(req.Headers), number.User(c.dialled)}
	}
	now := c.shown
	c.viewMu.Unlock()
	v := View{
		ID: c.id, CallID: req.ID.CallID, FromTag: req.ID.FromTag, Began: c.began,
		Calling: now.parties.calling, Called: now.parties.called, Target: now.target,
		Service: now.service, Rule: now.rule, State: Early, Hears: cmp.Or(now.hears, criteria.Nothing),
		Playing: now.playing, Codec: now.codec, Criteria: now.criteria,
	}
	if now.answered {
		v.State = Answered
	}
	return v
}

func (c *call) lastView(record *Record) View {
	v := c.snapshot()
	v.Service, v.Rule, v.Target, v.Codec, v.Criteria = c.service, c.rule, c.target, record.Codec, c.criteria
	v.State, v.Hears, v.Playing = Ended, criteria.Nothing, ""
	v.Ended, v.Outcome, v.Status = record.Ended, record.Outcome, record.Status
	return v
}

// Page is some calls.
type Page struct {
	Calls []View `json:"calls"`
	// Total counts all that could be listed.
	Total int `json:"total"`
	// Next, if there are more, is the after of the next page.
	Next uint64 `json:"next,omitempty"`
}

// Query chooses calls.
type Query struct {
	// Limit is at least 1.
	Limit int
	// Text keeps the calls whose numbers, Call-ID, rule or service contain it, in either case.
	Text string
	// After is the Next of the page before.
	After       uint64
	NewestFirst bool
}

func (v *View) contains(lowerText string) bool {
	for _, field := range [...]string{v.Calling, v.Called, v.Target, v.CallID, v.Rule, v.Service} {
		if strings.Contains(strings.ToLower(field), lowerText) {
			return true
		}
	}
	return false
}

// inProgress is all of a listing that call set-up can wait for.
func (s *Switchboard) inProgress() []*call {
	calls := make([]*call, 0, s.active()+64)
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.AppendSeq(calls, maps.Values(s.calls))
}

// Calls lists calls in progress.
func (s *Switchboard) Calls(q Query) Page {
	calls := s.inProgress()
	if text := strings.ToLower(q.Text); text != "" {
		calls = slices.DeleteFunc(calls, func(c *call) bool {
			view := c.snapshot()
			return !view.contains(text)
		})
	}
	page, direction := Page{Total: len(calls)}, 1
	if q.NewestFirst {
		direction = -1
	}
	if q.After != 0 {
		calls = slices.DeleteFunc(calls, func(c *call) bool { return direction*cmp.Compare(c.id, q.After) <= 0 })
	}
	slices.SortFunc(calls, func(a, b *call) int { return direction * cmp.Compare(a.id, b.id) })
	if len(calls) > q.Limit {
		calls, page.Next = calls[:q.Limit], calls[q.Limit-1].id
	}
	page.Calls = make([]View, len(calls))
	for i, c := range calls {
		page.Calls[i] = c.snapshot()
	}
	return page
}

// Recent lists calls that have ended, the latest first, by the query's Limit and Text.
func (s *Switchboard) Recent(q Query) Page {
	s.mu.Lock()
	recent := slices.Clone(s.recent)
	s.mu.Unlock()
	page, text := Page{Calls: []View{}}, strings.ToLower(q.Text)
	for _, ended := range slices.Backward(recent) {
		if !ended.view.contains(text) {
			continue
		}
		if page.Total++; page.Total <= q.Limit {
			page.Calls = append(page.Calls, ended.view)
		}
	}
	return page
}

// Counts returns how many calls are in progress, and how many have been taken in all.
func (s *Switchboard) Counts() (active int, taken uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.calls), s.lastID
}

// Call finds a call that is in progress or has lately ended.
func (s *Switchboard) Call(id uint64) (Detail, bool) {
	s.mu.Lock()
	c, recent := s.calls[id], slices.Clone(s.recent)
	s.mu.Unlock()
	if c != nil {
		return Detail{c.snapshot(), c.ladder.snapshot()}, true
	}
	for _, ended := range recent {
		if ended.view.ID == id {
			return Detail{ended.view, ended.ladder.snapshot()}, true
		}
	}
	return Detail{}, false
}

// EndCall ends a call on both legs, and reports whether it was in progress.
func (s *Switchboard) EndCall(id uint64) bool {
	s.mu.Lock()
	c := s.calls[id]
	s.mu.Unlock()
	if c == nil {
		return false
	}
	// Not TryPost: a call that its peer floods is the very one to end.
	c.in.Loop().Post(func() { c.end(EndedByOperator, failure(sipmsg.TemporarilyUnavailable, ims.NormalClearing)) })
	return true
}
