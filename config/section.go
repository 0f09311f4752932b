package config

import (
	"slices"

	"go.yaml.in/yaml/v4"
)

// A table holds the rows of a T's fields.
type table[T any] []row[T]

// section is a mapping of known keys. Those left out keep their values.
func section[T any](rows ...row[T]) valueType[T] {
	t := table[T](rows)
	var leaves []string
	for _, r := range t {
		leaves = append(leaves, r.leaves()...)
	}
	return valueType[T]{read: t.read, check: t.complete, isUnset: never[T], rows: t, leaves: leaves}
}

// optional is a section that exists once it is named, even with nothing in it.
func optional[T any](keys valueType[T]) valueType[*T] {
	return valueType[*T]{
		read: func(d *decoder, key string, node *yaml.Node, into **T) {
			*into = new(T)
			keys.rows.setDefaults(*into)
			keys.read(d, key, node, *into)
		},
		check: func(d *decoder, key string, value **T) {
			*value = new(**value) // the program keeps its own
			keys.check(d, key, *value)
		},
		isUnset: isZero[*T],
		leaves:  keys.leaves,
	}
}

func (t table[T]) names() []string {
	names := make([]string, len(t))
	for i, r := range t {
		names[i] = r.name()
	}
	return names
}

func (t table[T]) setDefaults(in *T) {
	for _, r := range t {
		r.setDefault(in)
	}
}

func (t table[T]) read(d *decoder, key string, node *yaml.Node, into *T) {
	if node.Kind != yaml.MappingNode && !isNull(node) {
		d.mismatch(key, node, `"key: value" lines with the keys `+alternatives(t.names()))
		return
	}
	lines := make([]int, len(t)) // where each key was met
	for pair := range slices.Chunk(node.Content, 2) {
		name, value := followAlias(pair[0]), followAlias(pair[1])
		i := slices.IndexFunc(t, func(r row[T]) bool { return r.name() == name.Value })
		switch {
		case i < 0:
			d.unknownKey(key, name, t.names())
		case lines[i] > 0:
			d.reportf(d.at(joinKey(key, name.Value), name), "already set on line %d, expected each key once", lines[i])
		default:
			lines[i] = name.Line
			path := joinKey(key, name.Value)
			d.remember(path, name)
			t[i].read(d, path, value, into)
		}
	}
	for _, r := range t {
		if r.isRequired() && valueOf(node, r.name()) == nil {
			d.reportf(d.placeOf(key), "expected the key %q, which has no default", r.name())
		}
	}
}

func (t table[T]) complete(d *decoder, key string, in *T) {
	for _, r := range t {
		r.complete(d, key, in)
	}
}

func (t table[T]) revert(key string, next, running *T) (reverted []string) {
	for _, r := range t {
		reverted = append(reverted, r.revert(key, next, running)...)
	}
	return reverted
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

func joinKey(parent, name string) string {
	if parent == "" {
		return name
	}
	return parent + "." + name
}

// readMap reads the keys of a mapping, which must differ, and leaves each value to read.
func readMap[K comparable](d *decoder, key string, node *yaml.Node, keys valueType[K], read func(k K, path string, value *yaml.Node)) {
	lines := map[K]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		var k K
		name, before := followAlias(pair[0]), d.count
		if keys.read(d, key, name, &k); d.count > before {
			continue
		}
		path := joinKey(key, name.Value)
		if line, met := lines[k]; met {
			d.reportf(d.at(path, name), "already set on line %d, expected each key once", line)
		}
		lines[k] = name.Line
		read(k, path, followAlias(pair[1]))
	}
}
