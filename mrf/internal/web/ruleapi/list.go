package ruleapi

import (
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

type rulePage struct {
	Rules []ruleView `json:"rules"`
	Total int        `json:"total"`
}

// query says which rules are wanted.
type query struct {
	text          string
	onlySwitched  bool
	offset, limit int
}

func (a *api) listRules(w http.ResponseWriter, r *http.Request) {
	p := httpapi.Params{Values: r.URL.Query()}
	q := query{
		text: p.Get("q"), onlySwitched: p.Choice("switched", "true") != "",
		offset: int(p.Number("offset", 0, 0, math.MaxInt32)), limit: p.Limit(100),
	}
	if p.Mistake != "" {
		httpapi.Fail(w, http.StatusBadRequest, p.Mistake)
		return
	}
	httpapi.Reply(w, http.StatusOK, a.pageOf(q))
}

// pageOf has the rules in the file's order, and then the switches that have lost theirs.
func (a *api) pageOf(q query) rulePage {
	a.listing.Lock()
	defer a.listing.Unlock()
	cfg, switches := a.Config(), a.Switches.Current()
	page, orphans, search := rulePage{Rules: []ruleView{}}, maps.Clone(switches), newSearch(q.text, cfg)
	count := func() (isOnPage bool) {
		page.Total++
		return page.Total > q.offset && len(page.Rules) < q.limit
	}
	for i := range cfg.Rules {
		search.step()
		rule := &cfg.Rules[i]
		_, switched := switches.Of(rule)
		if switched {
			delete(orphans, rule.Name)
		}
		if (switched || !q.onlySwitched) && search.finds(rule) && count() {
			page.Rules = append(page.Rules, a.viewOf(rule, switches))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(orphans)) {
		if search.isIn(name) && count() {
			page.Rules = append(page.Rules, viewOfOrphan(name, orphans[name]))
		}
	}
	return page
}

// A search looks through rules, and gives way to the pacers meanwhile.
type search struct {
	text string // in lower case
	// spellings are what a pattern may contain: the text, or the number that it is, however that is dialled.
	spellings []string
	pace      chore.Pace
	steps     int
}

func newSearch(text string, cfg *config.Config) *search {
	s := &search{text: strings.ToLower(strings.TrimSpace(text))}
	s.spellings = number.PlanOf(cfg.Country).Spellings(number.User(sipmsg.URI{User: s.text}))
	if !number.Is(s.text) {
		s.spellings = []string{s.text}
	}
	return s
}

// step reads the clock only now and then, as that costs more than a comparison.
func (s *search) step() {
	if s.steps++; s.steps%64 == 0 {
		s.pace.Yield()
	}
}

func (s *search) finds(rule *config.Rule) bool {
	match := &rule.Match
	return s.text == "" || s.isIn(rule.Name) || s.isIn(rule.Action()) || s.isIn(match.Schedule) ||
		slices.ContainsFunc(rules.Called(match), s.isInPattern) || slices.ContainsFunc(rules.Calling(match), s.isInPattern) ||
		slices.ContainsFunc(match.Headers, func(h config.HeaderMatch) bool { return s.isIn(h.Name) || s.isIn(h.Value) })
}

func (s *search) isIn(text string) bool { return strings.Contains(strings.ToLower(text), s.text) }

func (s *search) isInPattern(pattern string) bool {
	s.step()
	pattern = strings.ToLower(pattern)
	return slices.ContainsFunc(s.spellings, func(spelling string) bool { return strings.Contains(pattern, spelling) })
}

// named returns the rule of that name, or nil.
func named(all []config.Rule, name string) *config.Rule {
	var s search
	for i := range all {
		if s.step(); all[i].Name == name {
			return &all[i]
		}
	}
	return nil
}
