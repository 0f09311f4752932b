package config

import (
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// A shape says how a YAML node becomes a T. Shapes read the node tree
// themselves, because the library's decoder names Go types in its errors.
type shape[T any] struct {
	// read stores the node in into, or reports its mistakes to d.
	read func(d *decoder, key string, node *yaml.Node, into *T)
	// leaves are the dotted keys below a section.
	leaves []string
}

// A field is one key of a section that fills a T.
type field[T any] struct {
	name string
	shape[T]
}

// key declares that name, of the given shape, is stored where member points.
func key[T, V any](name string, member func(*T) *V, value shape[V]) field[T] {
	return field[T]{name, shape[T]{
		read:   func(d *decoder, key string, node *yaml.Node, into *T) { value.read(d, key, node, member(into)) },
		leaves: value.leaves,
	}}
}

// section is a mapping of known keys. Those left out keep their values.
func section[T any](fields ...field[T]) shape[T] {
	var names, leaves []string
	for _, f := range fields {
		names = append(names, f.name)
		if f.leaves == nil {
			leaves = append(leaves, f.name)
		}
		for _, leaf := range f.leaves {
			leaves = append(leaves, joinKey(f.name, leaf))
		}
	}
	return shape[T]{leaves: leaves, read: func(d *decoder, key string, node *yaml.Node, into *T) {
		if isNull(node) {
			return
		}
		if node.Kind != yaml.MappingNode {
			d.mismatch(key, node, `"key: value" lines with the keys `+alternatives(names))
			return
		}
		lines := make([]int, len(fields)) // where each key was met
		for pair := range slices.Chunk(node.Content, 2) {
			name, value := followAlias(pair[0]), followAlias(pair[1])
			i := slices.Index(names, name.Value)
			switch {
			case i < 0:
				d.unknownKey(key, name, names)
			case lines[i] > 0:
				d.reportf(d.at(joinKey(key, name.Value), name), "already set on line %d, expected each key once", lines[i])
			default:
				lines[i] = name.Line
				path := joinKey(key, name.Value)
				d.remember(path, name)
				fields[i].read(d, path, value, into)
			}
		}
	}}
}

// list is one or more items, which replace those that were there. It may be
// written as text with commas, the only form that a variable has.
func list[T any](item shape[T]) shape[[]T] {
	return shape[[]T]{read: func(d *decoder, key string, node *yaml.Node, into *[]T) {
		nodes := node.Content
		if node.Kind == yaml.ScalarNode && !isNull(node) {
			for text := range strings.SplitSeq(node.Value, ",") {
				nodes = append(nodes, &yaml.Node{Kind: yaml.ScalarNode, Value: text, Line: node.Line})
			}
		}
		if node.Kind == yaml.MappingNode || len(nodes) == 0 {
			d.mismatch(key, node, "a list of one or more values")
			return
		}
		items := make([]T, 0, len(nodes))
		for _, node := range nodes {
			var value T
			before := d.count
			if item.read(d, key, followAlias(node), &value); d.count == before {
				items = append(items, value)
			}
		}
		*into = items
	}}
}

// orEmpty lets a list have no items.
func orEmpty[T any](items shape[[]T]) shape[[]T] {
	return shape[[]T]{read: func(d *decoder, key string, node *yaml.Node, into *[]T) {
		if isNull(node) || node.Value == "" && len(node.Content) == 0 {
			*into = nil
			return
		}
		items.read(d, key, node, into)
	}}
}

// scalar is one value, parsed from its text as written: YAML's own idea of
// numbers and booleans would spoil +4930123, 0123 and off.
func scalar[T any](parse parser[T]) shape[T] {
	return shape[T]{read: func(d *decoder, key string, node *yaml.Node, into *T) {
		text := strings.TrimSpace(node.Value)
		if isNull(node) {
			text = ""
		}
		value, err := parse(text)
		if err != nil && plain(text) != "" { // free text parses as it is, and so keeps its characters
			value, err = parse(plain(text))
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
	}}
}

// filePath is a path, or nothing. In a file, it starts from that file's folder.
func filePath() shape[string] {
	return shape[string]{read: func(d *decoder, key string, node *yaml.Node, into *string) {
		scalar(func(path string) (string, error) {
			if path == "" || d.source.dir == "" || filepath.IsAbs(path) {
				return path, nil
			}
			return filepath.Join(d.source.dir, path), nil
		}).read(d, key, node, into)
	}}
}

func joinKey(parent, name string) string {
	if parent == "" {
		return name
	}
	return parent + "." + name
}

func followAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && node.Tag == "!!null"
}
