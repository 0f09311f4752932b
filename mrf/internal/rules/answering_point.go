package rules

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// emergencyRules are the rules with the action "emergency". Each list is in the rules' order.
type emergencyRules struct {
	first                    *config.Rule
	defaults                 []*config.Rule
	byURN, byPoint, byCalled map[string][]*config.Rule
	callers                  map[*config.Rule]patternSet
}

func (t *Table) indexEmergencyRules(all []config.Rule) {
	e := emergencyRules{
		byURN: map[string][]*config.Rule{}, byPoint: map[string][]*config.Rule{}, byCalled: map[string][]*config.Rule{},
		callers: map[*config.Rule]patternSet{},
	}
	var pace chore.Pace
	for i := range all {
		pace.Yield()
		rule := &all[i]
		t.hasEmergencyRules = t.hasEmergencyRules || rule.IsEmergency()
		if rule.Emergency == nil {
			continue
		}
		e.first = cmp.Or(e.first, rule)
		if rule.Emergency.Default {
			e.defaults = append(e.defaults, rule)
		}
		urn, point := rule.Emergency.URN, t.Plan.International(rule.Emergency.AnsweringPoint)
		e.byURN[urn], e.byPoint[point] = append(e.byURN[urn], rule), append(e.byPoint[point], rule)
		e.callers[rule] = newPatternSet(Calling(&rule.Match))
		for _, called := range Called(&rule.Match) {
			if pace.Yield(); isWhole(called) {
				called = strings.ToLower(called)
				e.byCalled[called] = append(e.byCalled[called], rule)
			}
		}
	}
	t.emergency = e
}

// ForURN returns the emergency rule for a service URN in lower case, whatever the rule's called
// number. It is nil only if there is no emergency rule.
func (t *Table) ForURN(urn string, call *Call) *config.Rule {
	if t.emergency.first == nil {
		return nil
	}
	caller := t.callerOf(call)
	var otherArea *config.Rule
	// A URN less its last label is a more generic service (RFC 5031 section 3).
	for ; strings.Contains(urn, "."); urn = urn[:strings.LastIndexByte(urn, '.')] {
		if rule := caller.bestOf(t.emergency.byURN[urn]); rule != nil {
			return rule
		}
		otherArea = cmp.Or(otherArea, lastResortOf(t.emergency.byURN[urn]))
	}
	if otherArea != nil {
		return cmp.Or(caller.bestOf(t.emergency.byURN[ims.EmergencyURN]), otherArea)
	}
	generic := cmp.Or(caller.choose(t.emergency.defaults), caller.choose(t.emergency.byURN[ims.EmergencyURN]), t.emergency.first)
	candidates := t.emergency.byURN[generic.Emergency.URN]
	return cmp.Or(caller.bestOf(candidates), generic)
}

// ForAnsweringPoint returns an emergency rule whose answering point has the URI's number, or nil.
func (t *Table) ForAnsweringPoint(uri sipmsg.URI, call *Call) *config.Rule {
	return t.callerOf(call).choose(t.emergency.byPoint[t.Plan.International(number.User(uri))])
}

// ForEmergencyNumber returns an emergency rule for the dialled number, even one for another area, or nil.
func (t *Table) ForEmergencyNumber(called sipmsg.URI) *config.Rule {
	return lastResortOf(t.emergency.byCalled[number.User(called)])
}

// IsAnsweringPoint reports whether a URI has the own number of an emergency rule's answering point.
func (t *Table) IsAnsweringPoint(uri sipmsg.URI) bool {
	return t.emergency.first != nil && t.emergency.byPoint[t.Plan.International(number.User(uri))] != nil
}

// caller is what a rule's conditions other than the called number look at.
type caller struct {
	table     *Table
	call      *Call
	spellings []string
}

func (t *Table) callerOf(call *Call) caller { return caller{t, call, t.callers(call.Headers)} }

func (c caller) fits(rule *config.Rule) bool {
	_, fits := c.table.emergency.callers[rule].find(c.spellings)
	return fits && hasAll(c.call.Headers, rule.Match.Headers)
}

// bestOf prefers a rule that is in its schedule to one that is not. It is nil if none fits.
func (c caller) bestOf(candidates []*config.Rule) *config.Rule {
	open := slices.DeleteFunc(slices.Clone(candidates), func(rule *config.Rule) bool { return !c.table.isInSchedule(rule, c.call) })
	if rule := c.nearestOf(open); rule != nil || len(open) == len(candidates) {
		return rule
	}
	return c.nearestOf(candidates)
}

// nearestOf prefers a rule for the caller's area, or for this time, to one for every call.
func (c caller) nearestOf(candidates []*config.Rule) *config.Rule {
	var forEverybody []*config.Rule
	for _, rule := range candidates {
		if match := &rule.Match; Calling(match)[0] == "" && len(match.Headers) == 0 {
			forEverybody = append(forEverybody, rule)
		} else if c.fits(rule) {
			return rule
		}
	}
	if i := slices.IndexFunc(forEverybody, func(rule *config.Rule) bool { return rule.Match.Schedule != "" }); i >= 0 {
		return forEverybody[i]
	}
	return lastResortOf(forEverybody)
}

// choose is nil only if there is no candidate.
func (c caller) choose(candidates []*config.Rule) *config.Rule {
	return cmp.Or(c.bestOf(candidates), lastResortOf(candidates))
}

// lastResortOf is the first that is marked as the default, or else the first, or nil.
func lastResortOf(candidates []*config.Rule) *config.Rule {
	if len(candidates) == 0 {
		return nil
	}
	return candidates[max(0, slices.IndexFunc(candidates, func(rule *config.Rule) bool { return rule.Emergency.Default }))]
}
