package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// maxHeaders bounds the work that one rule adds to a call.
const maxHeaders = 32

// ruleList has no leaves, and so no variable: only a file holds rules.
var ruleList = shape[[]Rule]{read: readRules, leaves: []string{}}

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
		rule.setDefaults(i + 1)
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
	ruleSchema.read(d, "", node, rule)
	// A misspelt action has been reported already.
	if err := rule.checkOneAction(); err != nil && (d.count == before || rule.Action() != "") {
		d.reportf(d.at("", node), "%w", err)
	}
}

// action is a section that exists once it is named, even with nothing in it.
func action[T any](fields []field[T], required ...string) shape[*T] {
	keys := section(fields...)
	return shape[*T]{leaves: keys.leaves, read: func(d *decoder, key string, node *yaml.Node, into **T) {
		*into = new(T)
		keys.read(d, key, node, *into)
		for _, name := range required {
			if valueOf(node, name) == nil && (node.Kind == yaml.MappingNode || isNull(node)) {
				d.reportf(d.placeOf(key), "expected the key %q, which has no default", name)
			}
		}
	}}
}

// valueOf returns what a mapping holds under name, or nil.
func valueOf(node *yaml.Node, name string) *yaml.Node {
	if node.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(node.Content, 2) {
			if followAlias(pair[0]).Value == name {
				return followAlias(pair[1])
			}
		}
	}
	return nil
}

func readHeaders(d *decoder, key string, node *yaml.Node, into *[]HeaderMatch) {
	if node.Kind != yaml.MappingNode {
		d.mismatch(key, node, `"Header-Name: value" lines`)
		return
	}
	if count := len(node.Content) / 2; count == 0 || count > maxHeaders {
		d.reportf(d.at(key, node), "got %d headers, expected 1 to %d", count, maxHeaders)
		return
	}
	for pair := range slices.Chunk(node.Content, 2) {
		var header HeaderMatch
		if scalar(parseHeaderName).read(d, key, followAlias(pair[0]), &header.Name); header.Name == "" {
			continue
		}
		path := joinKey(key, header.Name)
		if slices.ContainsFunc(*into, func(other HeaderMatch) bool { return strings.EqualFold(other.Name, header.Name) }) {
			d.reportf(d.at(path, pair[0]), "already set, expected each header once")
		}
		scalar(parseHeaderValue).read(d, path, followAlias(pair[1]), &header.Value)
		*into = append(*into, header)
	}
}

func readConditions(d *decoder, key string, node *yaml.Node, into *[]Condition) {
	list(scalar(parseCondition)).read(d, key, node, into)
	if err := checkConditions(*into); err != nil {
		d.reportf(d.at(key, node), "%w", err)
	}
}
