package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// list is one or more items, which replace those that were there. It may be
// written as text with commas, the only form that a variable has.
func list[V any](item valueType[V]) valueType[[]V] {
	return valueType[[]V]{
		read: func(d *decoder, key string, node *yaml.Node, into *[]V) { readList(d, key, node, item, into) },
		check: func(d *decoder, key string, items *[]V) {
			*items = slices.Clone(*items)
			for i := range *items {
				item.check(d, key, &(*items)[i])
			}
		},
		isUnset: isEmpty[V],
		clone:   slices.Clone[[]V],
	}
}

func readList[V any](d *decoder, key string, node *yaml.Node, item valueType[V], into *[]V) {
	nodes := node.Content
	if node.Kind == yaml.ScalarNode && !isNull(node) {
		for text := range strings.SplitSeq(node.Value, ",") {
			nodes = append(nodes, textNode(text, node.Line))
		}
	}
	if node.Kind == yaml.MappingNode || len(nodes) == 0 {
		d.mismatch(key, node, "a list of one or more values")
		return
	}
	items := make([]V, 0, len(nodes))
	for _, node := range nodes {
		var value V
		before := d.count
		if item.read(d, key, followAlias(node), &value); d.count == before {
			items = append(items, value)
		}
	}
	*into = items
}

// optionalList is a list that may have no items.
func optionalList[V any](item valueType[V]) valueType[[]V] {
	t := list(item)
	t.read = func(d *decoder, key string, node *yaml.Node, into *[]V) {
		if isNull(node) || node.Value == "" && len(node.Content) == 0 {
			*into = nil
			return
		}
		readList(d, key, node, item, into)
	}
	return t
}

// emptyIsNone keeps a program's empty list. Only nil stands for the default.
func emptyIsNone[V any](t valueType[[]V]) valueType[[]V] {
	t.isUnset = func(items *[]V) bool { return *items == nil }
	return t
}
