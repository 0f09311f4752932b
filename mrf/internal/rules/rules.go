// Package rules finds the first rule that matches a call, in a time that does not grow with
// the number of rules.
package rules

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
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
	// The rules whose entries have one hash form a rising chain of indexes. Unlike a map of
	// entries, that is small, and gives the garbage collector nothing to follow.
	seed  maphash.Seed
	first map[uint64]int32
	next  []int32 // len(rules) at the end of a chain
}

// whole is the length, in a shape, of a pattern with no "*".
const whole = -1

type shape struct {
	called, calling int
	header          string // in lower case, or empty
	value           int
}

type entry struct {
	shape                  shape
	called, calling, value string
}

// Compile indexes a configuration's rules.
func Compile(cfg *config.Config) *Table {
	t := &Table{
		Plan: number.PlanOf(cfg.Country), rules: cfg.Rules,
		seed: maphash.MakeSeed(), first: map[uint64]int32{}, next: make([]int32, len(cfg.Rules)),
	}
	t.emergency = indexEmergencyRules(cfg.Rules, t.Plan)
	known := map[shape]bool{}
	var pace chore.Pace
	for i := range slices.Backward(cfg.Rules) {
		pace.Yield()
		t.hasEmergencyRules = t.hasEmergencyRules || IsEmergency(&cfg.Rules[i])
		e := entryOf(&cfg.Rules[i].Match)
		if !known[e.shape] {
			known[e.shape], t.shapes = true, append(t.shapes, e.shape)
		}
		hash := t.hash(e)
		t.next[i] = t.chain(hash)
		t.first[hash] = int32(i)
	}
	return t
}

func entryOf(match *config.Match) (e entry) {
	e.called, e.shape.called = fixedPart(match.Called)
	e.calling, e.shape.calling = fixedPart(match.Calling)
	for _, header := range match.Headers { // the one that fixes the most
		if value, length := fixedPart(header.Value); !strings.HasPrefix(header.Value, "*") && len(value) > len(e.value) {
			e.shape.header, e.value, e.shape.value = strings.ToLower(header.Name), value, length
		}
	}
	return e
}

func (t *Table) hash(e entry) uint64 { return maphash.Comparable(t.seed, e) }

// chain returns the index of the first rule whose entry has a hash, or len(t.rules).
func (t *Table) chain(hash uint64) int32 {
	if i, filed := t.first[hash]; filed {
		return i
	}
	return int32(len(t.rules))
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
		for i := t.chain(t.hash(e)); int(i) < first; i = t.next[i] {
			if rule := &t.rules[i]; entryOf(&rule.Match) == e && hasAll(headers, rule.Match.Headers) && usable(rule) {
				first = int(i)
			}
		}
	}
	for _, s := range t.shapes {
		callings, values := cutTo(callingAs, s.calling), cutTo(headerValues(headers, s.header), s.value)
		for _, called := range cutTo(calledAs, s.called) {
			for _, calling := range callings {
				for _, value := range values {
					consider(entry{s, called, calling, value})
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
