package config

import (
	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/typed"
)

// patternRow is the row of a party to a call: one pattern in one field, or a list of them in another.
type patternRow struct {
	*keyRow[Match, string]
	list func(*Match) *[]string
}

func patternKey(name string, one func(*Match) *string, list func(*Match) *[]string) patternRow {
	return patternRow{key(name, one, textual(typed.Pattern)), list}
}

func (r patternRow) read(d *decoder, path string, node *yaml.Node, in *Match) { //nolint:unused // called through row
	switch {
	case node.Kind != yaml.SequenceNode:
		r.keyRow.read(d, path, node, in)
	case len(node.Content) == 0: // which would match anyone
		d.mismatch(path, node, "one or more numbers or user names")
	default:
		*r.list(in) = pacedPatterns(len(node.Content), func(i int, into *string) { r.value.read(d, path, followAlias(node.Content[i]), into) })
	}
}

func (r patternRow) complete(d *decoder, parent string, in *Match) { //nolint:unused // called through row
	r.keyRow.complete(d, parent, in)
	given := *r.list(in)
	if len(given) == 0 {
		return
	}
	path := joinKey(parent, r.key)
	if *r.field(in) != "" {
		d.reportf(d.inProgram(path), "got both one pattern and a list, expected either")
	}
	*r.list(in) = pacedPatterns(len(given), func(i int, into *string) {
		*into = given[i]
		r.value.check(d, path, into)
	})
}

func pacedPatterns(count int, fill func(i int, into *string)) []string { //nolint:unused // as above
	patterns := make([]string, count)
	var pace chore.Pace
	for i := range patterns {
		pace.Yield()
		fill(i, &patterns[i])
	}
	return patterns
}
