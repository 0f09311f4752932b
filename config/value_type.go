package config

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/typed"
)

// A valueType says which values of V a key takes, from a source or from a program.
type valueType[V any] struct {
	// read stores a node, or reports its mistakes. It walks the node tree itself, because the
	// library's decoder names Go types in its errors.
	read func(d *decoder, key string, node *yaml.Node, into *V)
	// check holds a program's value to the limits that read has. It may replace the value,
	// but never writes to what that refers to.
	check func(d *decoder, key string, value *V)
	// isUnset reports whether a program's value stands for the default.
	isUnset func(*V) bool
	// clone is nil if assignment makes a copy.
	clone func(V) V

	rows   table[V] // of a section
	leaves []string // the dotted keys below a section
}

func (t *valueType[V]) copyOf(value V) V {
	if t.clone == nil {
		return value
	}
	return t.clone(value)
}

func isZero[V comparable](value *V) bool { return *value == *new(V) }
func isEmpty[V any](items *[]V) bool     { return len(*items) == 0 }
func never[V any](*V) bool               { return false }

var (
	boolean  = scalar(parseBool)
	duration = spelled(parseDuration, time.Duration.String)
)

func number(least, most int) valueType[int] { return spelled(integer(least, most), strconv.Itoa) }

func choice[V ~string](choices ...V) valueType[V] { return textual(oneOf(choices...)) }

// scalar is one value, parsed from its text as written: YAML's own idea of numbers and booleans
// would spoil +4930123, 0123 and off. A program may give any V, so by itself it suits only a
// type such as bool or netip.Addr.
func scalar[V comparable](parse parser[V]) valueType[V] {
	return valueType[V]{read: parse.read, check: func(*decoder, string, *V) {}, isUnset: isZero[V]}
}

// spelled is a scalar whose parser also checks a program's value, once format has written it out.
func spelled[V comparable](parse parser[V], format func(V) string) valueType[V] {
	t := scalar(parse)
	t.check = func(d *decoder, key string, value *V) { parse.check(d, key, format(*value)) }
	return t
}

// textual is a scalar whose parser also checks a program's value, and gives it its spelling.
func textual[V ~string](parse parser[V]) valueType[V] {
	t := scalar(parse)
	t.check = func(d *decoder, key string, value *V) { *value = parse.check(d, key, string(*value)) }
	return t
}

func (parse parser[V]) read(d *decoder, key string, node *yaml.Node, into *V) {
	text := strings.TrimSpace(node.Value)
	if isNull(node) {
		text = ""
	}
	value, err := parse(text)
	if err != nil && typed.FoldToASCII(text) != "" { // free text parses as it is, and so keeps its characters
		value, err = parse(typed.FoldToASCII(text))
	}
	switch {
	case node.Line > 0 && node.Style == 0 && curlyQuoted.MatchString(text):
		d.mismatch(key, node, `straight quotes (") in place of the typographic ones`)
	case err != nil:
		d.mismatch(key, node, err.Error())
	case node.Kind != yaml.ScalarNode:
		d.mismatch(key, node, "one value")
	default:
		*into = value
	}
}

func (parse parser[V]) check(d *decoder, key, text string) V {
	value, err := parse(text)
	if err != nil {
		d.reportf(d.inProgram(key), "got %s, expected %w", quote(text), err)
	}
	return value
}

// filePath is a path, or nothing. In a file, it starts from that file's folder.
func filePath() valueType[string] {
	t := scalar[string](nil)
	t.read = func(d *decoder, key string, node *yaml.Node, into *string) {
		scalar(func(path string) (string, error) {
			if path == "" || d.source.dir == "" || filepath.IsAbs(path) {
				return path, nil
			}
			return filepath.Join(d.source.dir, path), nil
		}).read(d, key, node, into)
	}
	return t
}

// zeroIsOff keeps a program's zero value, which would otherwise stand for the default.
func zeroIsOff[V any](t valueType[V]) valueType[V] {
	t.isUnset = never[V]
	return t
}

// limited adds a check of the value as a whole. Its error is the whole message.
func limited[V any](inner valueType[V], limit func(V) error) valueType[V] {
	t := inner
	t.read = func(d *decoder, key string, node *yaml.Node, into *V) {
		inner.read(d, key, node, into)
		if err := limit(*into); err != nil {
			d.reportf(d.at(key, node), "%w", err)
		}
	}
	t.check = func(d *decoder, key string, value *V) {
		inner.check(d, key, value)
		if err := limit(*value); err != nil {
			d.reportf(d.inProgram(key), "%w", err)
		}
	}
	return t
}

// limitedInFiles is limited, but lets a program's excess pass.
func limitedInFiles[V any](inner valueType[V], limit func(V) error) valueType[V] {
	t := limited(inner, limit)
	t.check = inner.check
	return t
}

func followAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// textNode is a value that is never null.
func textNode(text string, line int) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: line}
}

// isNull also knows the spellings (YAML 1.2 section 10.3.2), as a node has no tag until its document ends.
func isNull(node *yaml.Node) bool {
	if node.Kind != yaml.ScalarNode {
		return false
	}
	return node.Tag == "!!null" || node.Tag == "" && node.Style == 0 && slices.Contains([]string{"", "~", "null", "Null", "NULL"}, node.Value)
}
