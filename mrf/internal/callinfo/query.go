package callinfo

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/internal/chore"
)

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
func (r *Registry) inProgress() []*Entry {
	entries := make([]*Entry, 0, r.Active()+64)
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.AppendSeq(entries, maps.Values(r.active))
}

// List lists calls in progress.
func (r *Registry) List(q Query) Page {
	page, text, direction := Page{}, strings.ToLower(q.Text), 1
	if q.NewestFirst {
		direction = -1
	}
	// Only a page and one more are kept in order, as one sort of all would hold up the pacers.
	var entries []*Entry
	var pace chore.Pace
	for _, e := range r.inProgress() {
		pace.Yield()
		if text != "" && !new(e.view()).contains(text) {
			continue
		}
		if page.Total++; q.After != 0 && direction*cmp.Compare(e.id, q.After) <= 0 {
			continue
		}
		at, _ := slices.BinarySearchFunc(entries, e, func(a, b *Entry) int { return direction * cmp.Compare(a.id, b.id) })
		if at <= q.Limit {
			entries = slices.Insert(entries[:min(len(entries), q.Limit)], at, e)
		}
	}
	if len(entries) > q.Limit {
		entries, page.Next = entries[:q.Limit], entries[q.Limit-1].id
	}
	page.Calls = make([]View, len(entries))
	for i, e := range entries {
		pace.Yield()
		page.Calls[i] = e.view()
	}
	return page
}

// Recent lists calls that have ended, the latest first, by the query's Limit and Text.
func (r *Registry) Recent(q Query) Page {
	r.mu.Lock()
	recent := slices.Clone(r.recent)
	r.mu.Unlock()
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

// Find finds a call that is in progress or has lately ended.
func (r *Registry) Find(id uint64) (Detail, bool) {
	r.mu.Lock()
	e, recent := r.active[id], slices.Clone(r.recent)
	r.mu.Unlock()
	if e != nil {
		return Detail{View: e.view(), Ladder: e.ladder.snapshot()}, true
	}
	for _, ended := range recent {
		if ended.view.ID == id {
			return Detail{ended.view, ended.media, ended.ladder.snapshot()}, true
		}
	}
	return Detail{}, false
}
