// Package rules finds the first rule that matches a call, in a time that does not grow with
// the number of rules.
package rules

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/schedule"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Table is the rules of one configuration, indexed. It never changes.
type Table struct {
	Plan      number.Plan
	Schedules schedule.Set

	index             *index
	emergency         emergencyRules
	hasEmergencyRules bool
}

// Compile indexes a configuration's rules.
func Compile(cfg *config.Config) *Table {
	t := &Table{Plan: number.PlanOf(cfg.Country), Schedules: schedule.Compile(cfg), index: newIndex(cfg.Rules)}
	t.indexEmergencyRules(cfg.Rules)
	return t
}

// Call is all that a rule's conditions look at.
type Call struct {
	Called   sipmsg.URI
	Headers  sipmsg.Headers
	Time     time.Time
	Switches Switches
	// Supposing, if set, stands in place of Time: that rule is on and its schedule holds, and no other schedule does.
	Supposing *config.Rule
}

// Hit is a rule that fits a call.
type Hit struct {
	*config.Rule
	// Called is the pattern that the called party fits. It is empty if the rule is for anyone.
	Called   string
	position int
}

// Match returns the first rule that fits a call, applies to it now and is usable, or nil.
func (t *Table) Match(call *Call, usable func(Hit) bool) *config.Rule {
	return t.match(call, usable).Rule
}

func (t *Table) match(call *Call, usable func(Hit) bool) Hit {
	return t.find(call, func(hit Hit) bool { return t.isInSchedule(hit.Rule, call) && t.isOn(hit.Rule, call) && usable(hit) })
}

// find goes by the parties and the headers alone.
func (t *Table) find(call *Call, accept func(Hit) bool) Hit {
	if len(t.index.rules) == 0 {
		return Hit{}
	}
	return t.index.find(t.Plan.Spellings(number.User(call.Called)), t.callers(call.Headers), call.Headers, accept)
}

// Choose is Match, but lets no ordinary rule bar an emergency number that is written out in full.
// A pattern keeps its place, so that it can have exceptions. A schedule only chooses among
// emergency rules: if none is open, one that is closed takes the call.
func (t *Table) Choose(call *Call, usable func(*config.Rule) bool) *config.Rule {
	first := t.match(call, func(hit Hit) bool { return usable(hit.Rule) })
	if !t.hasEmergencyRules || first.Rule != nil && first.IsEmergency() {
		return first.Rule
	}
	comesFirst := func(hit Hit) bool { return hit.IsEmergency() && (isWhole(hit.Called) || hit.position < first.position) }
	inAnySchedule := t.find(call, comesFirst).Rule
	if inAnySchedule == nil {
		return first.Rule
	}
	return cmp.Or(t.Match(call, comesFirst), t.Match(call, Hit.IsEmergency), inAnySchedule)
}

// IsEmergencyCall reports whether an emergency rule fits a call or names its number, whatever the
// time, and whichever rules come before it.
func (t *Table) IsEmergencyCall(call *Call) bool {
	return t.hasEmergencyRules &&
		(t.ForEmergencyNumber(call.Called) != nil || t.find(call, Hit.IsEmergency).Rule != nil)
}

func (t *Table) isInSchedule(rule *config.Rule, call *Call) bool {
	switch ref := rule.Match.Schedule; {
	case ref == "":
		return true
	case call.Supposing != nil:
		return ref == call.Supposing.Match.Schedule
	default:
		return t.Schedules.Holds(ref, call.Time)
	}
}

func (t *Table) callers(headers sipmsg.Headers) (spellings []string) {
	for _, identity := range ims.Callers(headers) {
		spellings = append(spellings, t.Plan.Spellings(number.User(identity))...)
	}
	return spellings
}

// headerValues returns each line of a header and each of its elements, unquoted, in lower case.
func headerValues(headers sipmsg.Headers, name string) []string {
	var values []string
	for _, line := range headers.Only(name) {
		values = append(values, strings.ToLower(line.Value))
	}
	for value := range headers.Values(name) {
		values = append(values, strings.ToLower(sipmsg.Unquote(value)))
	}
	return values
}

func hasAll(headers sipmsg.Headers, wanted []config.HeaderMatch) bool {
	for _, want := range wanted {
		text, openEnd := strings.CutSuffix(strings.ToLower(want.Value), "*")
		text, openStart := strings.CutPrefix(text, "*")
		fits := func(value string) bool {
			switch {
			case openStart && openEnd:
				return strings.Contains(value, text)
			case openStart:
				return strings.HasSuffix(value, text)
			case openEnd:
				return strings.HasPrefix(value, text)
			}
			return value == text
		}
		if !slices.ContainsFunc(headerValues(headers, want.Name), fits) {
			return false
		}
	}
	return true
}
