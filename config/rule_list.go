package config

import (
	"slices"

	"go.yaml.in/yaml/v4"
)

// ruleList has no leaves, and so no variable: only a file holds rules.
var ruleList = valueType[[]Rule]{read: readRules, check: completeRules, isUnset: isEmpty[Rule], leaves: []string{}}

func readRules(d *decoder, key string, node *yaml.Node, into *[]Rule) {
	if isNull(node) {
		return
	}
	if node.Kind != yaml.SequenceNode {
		d.mismatch(key, node, `a list of rules, each beginning with "- "`)
		return
	}
	defer func(keys []string) { d.keys, d.rule = keys, ruleID{} }(d.keys)
	d.keys = ruleSchema.leaves
	rules := make([]Rule, len(node.Content))
	lines := make(map[string]int, len(rules)) // where each name was met
	for i, item := range node.Content {
		d.rule = ruleID{number: i + 1}
		rule := &rules[i]
		d.readRule(followAlias(item), rule)
		rule.setDefaultName(i + 1)
		if line, taken := lines[rule.Name]; taken {
			d.reportf(d.at("name", item), "got the name of the rule on line %d, expected each name once", line)
		} else {
			lines[rule.Name] = item.Line
		}
	}
	*into = rules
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
}

// completeRules works on a copy, as the program keeps its own.
func completeRules(d *decoder, _ string, rules *[]Rule) {
	defer func() { d.rule = ruleID{} }()
	*rules = slices.Clone(*rules)
	named := make(map[string]bool, len(*rules))
	for i := range *rules {
		rule := &(*rules)[i]
		d.rule = ruleID{number: i + 1, name: rule.Name}
		ruleKeys.complete(d, "", rule)
		if err := rule.checkOneAction(); err != nil {
			d.reportf(d.inProgram(""), "%w", err)
		} else {
			rule.action().complete(d, "", rule)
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
