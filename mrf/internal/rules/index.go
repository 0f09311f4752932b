package rules

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// An index has each rule filed under the fixed text of its patterns, once for each pattern of a list.
// Entries that fix equally many characters have one shape, and a call needs a few look-ups for each shape.
type index struct {
	rules  []config.Rule
	shapes []shape
	// The filings whose entries have one hash form a chain, in the rules' order. Unlike a map of
	// entries, that is small, and gives the garbage collector nothing to follow.
	seed    maphash.Seed
	first   map[uint64]int32
	filings []filing
	// A rule with two lists is filed by one of them, and has the other here.
	unfiled map[int32]patternSet
}

type shape struct {
	called, calling int
	header          string // in lower case, or empty
	value           int
}

type entry struct {
	called, calling, value fixed
	header                 string
}

func (e entry) shape() shape {
	return shape{e.called.length, e.calling.length, e.header, e.value.length}
}

// A filing is a rule with one of its patterns for each party.
type filing struct {
	rule            int32
	called, calling int32 // a place in the party's list, or none if that is unfiled
	next            int32 // or none
}

const none = -1

func newIndex(rules []config.Rule) *index {
	x := &index{rules: rules, seed: maphash.MakeSeed(), first: map[uint64]int32{}, unfiled: map[int32]patternSet{}}
	var pace chore.Pace
	count := 0 // since to grow a long slice would hold up the pacers
	for i := range rules {
		pace.Yield()
		count += max(len(rules[i].Match.CalledList), len(rules[i].Match.CallingList), 1)
	}
	x.filings = make([]filing, 0, count)
	known := map[shape]bool{}
	for i := range slices.Backward(rules) {
		f := x.firstFiling(int32(i))
		place, count := &f.called, len(rules[i].Match.CalledList)
		if f.called == none || count <= 1 {
			place, count = &f.calling, len(rules[i].Match.CallingList)
		}
		for ; int(*place) < max(count, 1); *place++ {
			pace.Yield()
			if s := x.file(f); !known[s] {
				known[s], x.shapes = true, append(x.shapes, s)
			}
		}
	}
	return x
}

// firstFiling sets one of two lists aside. That is the callers', unless another rule seems to be
// filed by the same called parties: many rules that share a list should not make one long chain.
func (x *index) firstFiling(rule int32) filing {
	match, f := &x.rules[rule].Match, filing{rule: rule}
	switch {
	case len(match.CalledList) <= 1 || len(match.CallingList) <= 1:
	case x.chain(x.entryOf(filing{rule: rule, calling: none})) == none:
		f.calling, x.unfiled[rule] = none, newPatternSet(match.CallingList)
	default:
		f.called, x.unfiled[rule] = none, newPatternSet(match.CalledList)
	}
	return f
}

// file returns the shape of the filing's entry.
func (x *index) file(f filing) shape {
	e := x.entryOf(f)
	if f.next = x.chain(e); f.next == none || x.filings[f.next].rule != f.rule || x.entryOf(x.filings[f.next]) != e { // or a list repeats itself
		x.first[maphash.Comparable(x.seed, e)] = int32(len(x.filings))
		x.filings = append(x.filings, f)
	}
	return e.shape()
}

func (x *index) entryOf(f filing) entry {
	match := &x.rules[f.rule].Match
	e := entry{called: fixedPart(patternAt(Called(match), f.called)), calling: fixedPart(patternAt(Calling(match), f.calling))}
	for _, header := range match.Headers { // the one that fixes the most
		if value := fixedPart(header.Value); !strings.HasPrefix(header.Value, "*") && len(value.text) > len(e.value.text) {
			e.header, e.value = strings.ToLower(header.Name), value
		}
	}
	return e
}

func patternAt(patterns []string, i int32) string {
	if i == none {
		return ""
	}
	return patterns[i]
}

// chain returns the first filing whose entry has the hash of e, or none.
func (x *index) chain(e entry) int32 {
	if i, filed := x.first[maphash.Comparable(x.seed, e)]; filed {
		return i
	}
	return none
}

// find returns the first rule that fits and is accepted. Without one, the Hit's place is after the last.
func (x *index) find(calledAs, callingAs []string, headers sipmsg.Headers, accept func(Hit) bool) Hit {
	first := Hit{position: len(x.rules)}
	consider := func(e entry) {
		for i := x.chain(e); i != none && int(x.filings[i].rule) < first.position; i = x.filings[i].next {
			if f := x.filings[i]; x.entryOf(f) == e {
				if hit, fits := x.hitOf(f, calledAs, callingAs); fits && hasAll(headers, hit.Match.Headers) && accept(hit) {
					first = hit
				}
			}
		}
	}
	for _, s := range x.shapes {
		callings, values := cutTo(callingAs, s.calling), cutTo(headerValues(headers, s.header), s.value)
		for _, called := range cutTo(calledAs, s.called) {
			for _, calling := range callings {
				for _, value := range values {
					consider(entry{fixed{called, s.called}, fixed{calling, s.calling}, fixed{value, s.value}, s.header})
				}
			}
		}
	}
	return first
}

// hitOf looks at the list, if there is one, that a filing leaves out.
func (x *index) hitOf(f filing, calledAs, callingAs []string) (hit Hit, fits bool) {
	rule := &x.rules[f.rule]
	hit, fits = Hit{Rule: rule, Called: patternAt(Called(&rule.Match), f.called), position: int(f.rule)}, true
	switch {
	case f.called == none:
		hit.Called, fits = x.unfiled[f.rule].find(calledAs)
	case f.calling == none:
		_, fits = x.unfiled[f.rule].find(callingAs)
	}
	return hit, fits
}
