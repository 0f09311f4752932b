package config

import (
	"reflect"

	"go.yaml.in/yaml/v4"
)

// A row is all that is known of one key, whose value is a field of a T. For messages, its methods
// take the dotted path of the key, or of the section that is its parent.
type row[T any] interface {
	name() string
	// leaves returns the dotted keys that hold a value: the row's own, or those below it.
	leaves() []string
	isRequired() bool
	// setDefault gives the field the value that it has when no source names the key.
	setDefault(in *T)
	// read stores a node in the field, or reports its mistakes.
	read(d *decoder, path string, node *yaml.Node, in *T)
	// complete gives a field that a program left unset its default, and checks one that it set.
	complete(d *decoder, parent string, in *T)
	// revert undoes the changes that need a restart, and returns their keys.
	revert(parent string, next, running *T) []string
}

// keyRow is the row of a field of type V.
type keyRow[T, V any] struct {
	key          string
	field        func(*T) *V
	value        valueType[V]
	defaultValue *V
	mustBeGiven  bool
	restartOnly  bool
}

// key declares a key, the field that holds it, and the values that it takes.
func key[T, V any](name string, field func(*T) *V, value valueType[V]) *keyRow[T, V] {
	return &keyRow[T, V]{key: name, field: field, value: value}
}

// withDefault takes the default as an operator would write it, and panics if the key refuses it.
func (r *keyRow[T, V]) withDefault(text string) *keyRow[T, V] {
	d := &decoder{source: source{name: "the default of " + r.key}}
	r.defaultValue = new(V)
	r.value.read(d, r.key, textNode(text, 0), r.defaultValue)
	if err := d.err(); err != nil {
		panic(err)
	}
	return r
}

// required makes it a mistake for a file to leave the key out. A program may, if there is a default.
func (r *keyRow[T, V]) required() *keyRow[T, V] {
	r.mustBeGiven = true
	return r
}

// needsRestart marks a key that a running server cannot change.
func (r *keyRow[T, V]) needsRestart() *keyRow[T, V] {
	r.restartOnly = true
	return r
}

func (r *keyRow[T, V]) name() string     { return r.key }
func (r *keyRow[T, V]) isRequired() bool { return r.mustBeGiven }

func (r *keyRow[T, V]) leaves() []string {
	if r.value.leaves == nil {
		return []string{r.key}
	}
	var leaves []string
	for _, leaf := range r.value.leaves {
		leaves = append(leaves, joinKey(r.key, leaf))
	}
	return leaves
}

func (r *keyRow[T, V]) setDefault(in *T) {
	if r.defaultValue != nil {
		*r.field(in) = r.value.copyOf(*r.defaultValue)
	}
	r.value.rows.setDefaults(r.field(in))
}

func (r *keyRow[T, V]) read(d *decoder, path string, node *yaml.Node, in *T) {
	r.value.read(d, path, node, r.field(in))
}

func (r *keyRow[T, V]) complete(d *decoder, parent string, in *T) {
	switch field := r.field(in); {
	case !r.value.isUnset(field), r.mustBeGiven && r.defaultValue == nil:
		r.value.check(d, joinKey(parent, r.key), field)
	default:
		r.setDefault(in)
	}
}

func (r *keyRow[T, V]) revert(parent string, next, running *T) []string {
	path, wanted, inUse := joinKey(parent, r.key), r.field(next), r.field(running)
	switch {
	case !r.restartOnly:
		return r.value.rows.revert(path, wanted, inUse)
	case reflect.DeepEqual(wanted, inUse), r.value.isUnset(wanted) && r.value.isUnset(inUse):
		return nil
	}
	*wanted = *inUse
	return []string{path}
}
