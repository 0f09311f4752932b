package config

import (
	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/chore"
)

// ruleList has no leaves, and so no variable: only a file holds rules.
var ruleList = valueType[[]Rule]{read: readRules, check: completeRules, isUnset: isEmpty[Rule], leaves: []string{}}

func readRules(d *decoder, key string, node *yaml.Node, into *[]Rule) {
	switch {
	case d.file != nil && node == d.file.list:
		*into, d.scheduleUses = d.file.rules, d.file.scheduleUses
		d.include(d.file.ruleMistakes)
	case node.Kind == yaml.SequenceNode:
		rules := newRuleReader(d.source)
		rules.read(node.Content)
		*into, d.scheduleUses = rules.all(), rules.scheduleUses
		d.include(rules.mistakes)
	case !isNull(node):
		d.mismatch(key, node, `a list of rules, each beginning with "- "`)
	}
}

// A ruleReader reads a list of rules, a few at a time.
type ruleReader struct {
	decoder
	batches [][]Rule // since to grow one long slice would hold up the pacers
	length  int
	lines   map[string]int // where each name was met
	pace    chore.Pace
}

func newRuleReader(from source) *ruleReader {
	return &ruleReader{decoder: decoder{source: from, keys: ruleSchema.leaves, places: map[string]place{}}, lines: map[string]int{}}
}

// take reads the items that a list has so far, and empties it.
func (r *ruleReader) take(list *yaml.Node) {
	r.read(list.Content)
	list.Content = nil
}

func (r *ruleReader) read(items []*yaml.Node) {
	for _, item := range items {
		r.pace.Yield()
		rule := r.add()
		r.rule = ruleID{number: r.length}
		r.readRule(followAlias(item), rule)
		rule.setDefaultName(r.length)
		if line, taken := r.lines[rule.Name]; taken {
			r.reportf(r.at("name", item), "got the name of the rule on line %d, expected each name once", line)
		} else {
			r.lines[rule.Name] = item.Line
		}
	}
}

const rulesInBatch = 128

func (r *ruleReader) add() *Rule {
	i := r.length % rulesInBatch
	if r.length++; i == 0 {
		r.batches = append(r.batches, make([]Rule, rulesInBatch))
	}
	return &r.batches[len(r.batches)-1][i]
}

// all returns nil if there were mistakes.
func (r *ruleReader) all() []Rule {
	if r.count > 0 {
		return nil
	}
	rules := make([]Rule, r.length)
	for i, batch := range r.batches {
		r.pace.Yield()
		copy(rules[i*rulesInBatch:], batch)
	}
	return rules
}

func (d *decoder) readRule(node *yaml.Node, rule *Rule) {
	// The name comes first, wherever it stands, so that every mistake has it.
	if name := valueOf(node, "name"); name != nil && !isNull(name) {
		d.rule.name = name.Value
	}
	before := d.count
	ruleSchema.rows.setDefaults(rule)
	ruleSchema.read(d, "", node, rule)
	// A misspelt action has been reported already.
	if err := rule.checkOneAction(); err != nil && (d.count == before || rule.Action() != "") {
		d.reportf(d.at("", node), "%w", err)
	}
	if err := rule.checkDisabled(); err != nil {
		d.reportf(d.placeOf("enabled"), "%w", err)
	}
}

// completeRules works on a copy, as the program keeps its own.
func completeRules(d *decoder, _ string, rules *[]Rule) {
	defer func() { d.rule = ruleID{} }()
	given, named := *rules, map[string]bool{}
	*rules = make([]Rule, len(given))
	var pace chore.Pace
	for i := range given {
		pace.Yield()
		rule := &(*rules)[i]
		*rule = given[i]
		d.rule = ruleID{number: i + 1, name: rule.Name}
		ruleKeys.complete(d, "", rule)
		for _, a := range actions {
			if a.isIn(rule) {
				a.complete(d, "", rule)
			}
		}
		if err := rule.checkOneAction(); err != nil {
			d.reportf(d.inProgram(""), "%w", err)
		}
		if err := rule.checkDisabled(); err != nil {
			d.reportf(d.inProgram("enabled"), "%w", err)
		}
		rule.setDefaultName(i + 1)
		if named[rule.Name] {
			d.reportf(d.inProgram("name"), "got the name of an earlier rule, expected each name once")
		}
		named[rule.Name] = true
	}
}

func (r *Rule) setDefaultName(number int) {
	if r.Name == "" {
		r.Name = ruleID{number: number}.String()
	}
}
