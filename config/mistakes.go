package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/spelling"
)

// maxMistakes keeps the report on a large generated file readable.
const maxMistakes = 100

// A decoder gathers the mistakes of one Load or Complete.
type decoder struct {
	source source           // what is being read
	rule   ruleID           // the rule being read, if any
	keys   []string         // every dotted key, for suggestions
	places map[string]place // where each key was last set
	file   *parsedFile      // nil if there is none
	// scheduleUses are checked once the schedules are known.
	scheduleUses []scheduleUse
	mistakes
}

// mistakes are in the order in which they were found.
type mistakes struct {
	listed []error
	count  int // also those past maxMistakes
}

// A source is a file, a variable or a flag.
type source struct {
	name string
	dir  string // a file's folder
}

// A place is where a mistake is. A variable or flag has no line, and a Config that a
// program built has no source.
type place struct {
	source string
	line   int
	rule   ruleID
	key    string
}

// A ruleID is a rule's position, from 1, and its name if it has one.
type ruleID struct {
	number int
	name   string
}

func (r ruleID) String() string {
	if r.name != "" {
		return "rule " + quote(r.name)
	}
	return "rule " + strconv.Itoa(r.number)
}

func (p place) String() string {
	var parts []string
	switch {
	case p.line > 0:
		parts = append(parts, fmt.Sprintf("%s:%d", p.source, p.line))
	case p.source != "":
		return p.source
	}
	if p.rule.number > 0 {
		parts = append(parts, p.rule.String())
	}
	if p.key != "" {
		parts = append(parts, p.key)
	}
	return strings.Join(parts, ": ")
}

func (d *decoder) at(key string, node *yaml.Node) place {
	return place{source: d.source.name, line: node.Line, rule: d.rule, key: key}
}

// inProgram is the place of a key in a Config that a program built.
func (d *decoder) inProgram(key string) place { return place{rule: d.rule, key: key} }

func (d *decoder) remember(key string, node *yaml.Node) {
	d.places[key] = d.at(key, node)
}

// placeOf returns where the first of keys that is not at its default was set.
func (d *decoder) placeOf(keys ...string) place {
	for _, key := range keys {
		if p, ok := d.places[key]; ok {
			return p
		}
	}
	return place{source: keys[0]}
}

func (m *mistakes) reportf(at place, format string, args ...any) {
	if m.count++; m.count <= maxMistakes {
		m.listed = append(m.listed, fmt.Errorf("%s: %w", at, fmt.Errorf(format, args...)))
	}
}

func (m *mistakes) include(later mistakes) {
	m.listed = append(m.listed, later.listed[:min(len(later.listed), maxMistakes-len(m.listed))]...)
	m.count += later.count
}

func (d *decoder) mismatch(key string, node *yaml.Node, expected string) {
	d.reportf(d.at(key, node), "got %s, expected %s", describe(node), expected)
}

func (d *decoder) unknownKey(parent string, name *yaml.Node, known []string) {
	advice := "expected " + alternatives(known)
	if match, ok := spelling.Closest(name.Value, known); ok {
		advice = "did you mean " + match + "?"
	} else if paths := keysEndingIn(name.Value, d.keys); paths != nil {
		advice = "did you mean " + alternatives(paths) + "? A key is indented below its section"
	}
	d.reportf(d.at(parent, name), "unknown key %s, %s", describe(name), advice)
}

// err returns the mistakes, one a line, or nil.
func (m *mistakes) err() error {
	if more := m.count - maxMistakes; more > 0 {
		return errors.Join(append(m.listed, fmt.Errorf("and %d more", more))...)
	}
	return errors.Join(m.listed...)
}

func describe(node *yaml.Node) string {
	switch {
	case isNull(node):
		return "nothing"
	case node.Kind == yaml.MappingNode:
		return `"key: value" lines`
	case node.Kind == yaml.SequenceNode && len(node.Content) == 0:
		return "an empty list"
	case node.Kind == yaml.SequenceNode:
		return "a list"
	default:
		return quote(node.Value)
	}
}

// quote makes outside text safe and short enough for one line.
func quote(text string) string {
	const longest = 80
	text = withoutPassword(text)
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest]) + "..."
	}
	return strconv.Quote(text)
}

// alternatives returns "a, b or c".
func alternatives(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

// keysEndingIn returns the dotted keys that a misplaced name could stand for.
func keysEndingIn(name string, keys []string) []string {
	var matches []string
	for _, key := range keys {
		if strings.HasSuffix("."+key, "."+name) {
			matches = append(matches, key)
		}
	}
	return matches
}
