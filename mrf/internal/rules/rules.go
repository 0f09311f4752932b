// Package rules finds the first rule that matches a call, in a time that does not grow with
// the number of rules.
package rules

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Table is the rules of one configuration, indexed. It never changes.
//
// Each rule is filed under the fixed text of its patterns. Rules whose patterns fix equally
// many characters have one shape, and a call needs a few look-ups for each shape.
type Table struct {
	Plan              number.Plan
	rules             []config.Rule
	emergency         emergencyRules
	hasEmergencyRules bool
	shapes            []shape
	filed             map[entry][]int // indexes into rules, rising
}

// whole is the length, in a shape, of a pattern with no "*".
const whole = -1

type shape struct {
	called, calling int
	header          string // in lower case, or empty
	value           int
}

type entry struct {
	shape                  int
	called, calling, value string
}

// Compile indexes a configuration's rules.
func Compile(cfg *config.Config) *Table {
	t := &Table{Plan: number.PlanOf(cfg.Country), rules: cfg.Rules, filed: make(map[entry][]int, len(cfg.Rules))}
	known := map[shape]int{}
	t.emergency = indexEmergencyRules(cfg.Rules, t.Plan)
	for i := range cfg.Rules {
		t.hasEmergencyRules = t.hasEmergencyRules || IsEmergency(&cfg.Rules[i])
		var s shape
		var e entry
		match := &cfg.Rules[i].Match
		e.called, s.called = fixedPart(match.Called)
		e.calling, s.calling = fixedPart(match.Calling)
		for _, header := range match.Headers { // the one that fixes the most
			if value, length := fixedPart(header.Value); !strings.HasPrefix(header.Value, "*") && len(value) > len(e.value) {
				s.header, e.value, s.value = strings.ToLower(header.Name), value, length
			}
		}
		if _, seen := known[s]; !seen {
			known[s], t.shapes = len(t.shapes), append(t.shapes, s)
		}
		e.shape = known[s]
		t.filed[e] = append(t.filed[e], i)
	}
	return t
}

func fixedPart(pattern string) (text string, length int) {
	text, isPrefix := strings.CutSuffix(strings.ToLower(pattern), "*")
	if isPrefix || text == "" {
		return text, len(text)
	}
	return text, whole
}

// Match returns the first rule that fits a request and that usable allows, or nil.
func (t *Table) Match(called sipmsg.URI, headers sipmsg.Headers, usable func(*config.Rule) bool) *config.Rule {
	if len(t.rules) == 0 {
		return nil
	}
	calledAs, callingAs := t.Plan.Spellings(number.User(called)), t.callers(headers)
	first := len(t.rules)
	consider := func(e entry) {
		for _, i := range t.filed[e] {
			if i >= first {
				return
			}
			if rule := &t.rules[i]; hasAll(headers, rule.Match.Headers) && usable(rule) {
				first = i
			}
		}
	}
	for i, s := range t.shapes {
		callings, values := cutTo(callingAs, s.calling), cutTo(headerValues(headers, s.header), s.value)
		for _, called := range cutTo(calledAs, s.called) {
			for _, calling := range callings {
				for _, value := range values {
					consider(entry{i, called, calling, value})
				}
			}
		}
	}
	if first == len(t.rules) {
		return nil
	}
	return &t.rules[first]
}

var anything = []string{""}

// cutTo returns what a pattern of the given length would have to say to match one of texts.
func cutTo(texts []string, length int) []string {
	switch length {
	case 0:
		return anything
	case whole:
		return texts
	}
	var prefixes []string
	for _, text := range texts {
		if len(text) >= length && !slices.Contains(prefixes, text[:length]) {
			prefixes = append(prefixes, text[:length])
		}
	}
	return prefixes
}

// callers prefers the identities that the network asserts to the one that the caller claims.
func (t *Table) callers(headers sipmsg.Headers) []string {
	const maxIdentities = 2 // RFC 3325 section 9.1
	identities := slices.Collect(headers.Values(ims.IdentityHeader))
	if identities == nil {
		identities = []string{headers.Get("From")}
	}
	var spellings []string
	for _, identity := range identities[:min(len(identities), maxIdentities)] {
		if address, err := sipmsg.ParseAddress(identity); err == nil {
			spellings = append(spellings, t.Plan.Spellings(number.User(address.URI))...)
		}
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

// NamesWholeNumber reports whether a rule's called number is written out in full.
func NamesWholeNumber(rule *config.Rule) bool {
	return rule.Match.Called != "" && !strings.HasSuffix(rule.Match.Called, "*")
}

// HasEmergencyRules reports whether any rule is for an emergency number.
func (t *Table) HasEmergencyRules() bool { return t.hasEmergencyRules }

// IsEmergency reports whether a rule is for an emergency number.
func IsEmergency(rule *config.Rule) bool {
	return rule.Emergency != nil || rule.AlternativeService != nil
}
