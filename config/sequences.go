package config

import (
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"
)

const maxSteps = 100

// Sequence returns the steps that a prompt's name stands for, and the sequence's own name,
// or nil if it names none. Composed and decomposed Unicode are the same name.
func (p *Prompts) Sequence(name string) (steps []Step, key string) {
	key = norm.NFC.String(strings.TrimPrefix(name, "/provisioned/"))
	return p.Sequences[key], key
}

// sequenceTable has no leaves, and so no variable.
var sequenceTable = valueType[map[string][]Step]{
	read:    readSequences,
	check:   composeNames,
	isUnset: func(sequences *map[string][]Step) bool { return *sequences == nil },
	leaves:  []string{},
}

func readSequences(d *decoder, key string, node *yaml.Node, into *map[string][]Step) {
	if isNull(node) {
		return
	}
	if node.Kind != yaml.MappingNode {
		d.mismatch(key, node, `"name: [steps]" lines`)
		return
	}
	*into = map[string][]Step{}
	for pair := range slices.Chunk(node.Content, 2) {
		var name string
		scalar(parseRuleName).read(d, key, followAlias(pair[0]), &name)
		name = norm.NFC.String(name)
		path := joinKey(key, name)
		if _, taken := (*into)[name]; taken {
			d.reportf(d.at(path, pair[0]), "already set, expected each sequence once")
		}
		d.remember(path, pair[0])
		var steps []Step
		before := d.count
		if list(valueType[Step]{read: readStep}).read(d, path, followAlias(pair[1]), &steps); d.count == before {
			(*into)[name] = steps
		}
	}
}

// composeNames gives the sequences of a program the names that a file's would have.
func composeNames(d *decoder, key string, sequences *map[string][]Step) {
	given, composed := *sequences, maps.Clone(*sequences)
	for name, steps := range given {
		if nfc := norm.NFC.String(name); nfc != name {
			if _, taken := composed[nfc]; taken {
				d.reportf(d.inProgram(joinKey(key, nfc)), "already set, expected each sequence once")
			}
			delete(composed, name)
			composed[nfc] = steps
		}
	}
	*sequences = composed
}

func (d *decoder) validateSequences(c *Config) {
	p := &c.Prompts
	for _, name := range slices.Sorted(maps.Keys(p.Sequences)) {
		at, steps := d.placeOf("prompts.sequences."+name), p.Sequences[name]
		if len(steps) == 0 || len(steps) > maxSteps {
			d.reportf(at, "got %d steps, expected 1 to %d", len(steps), maxSteps)
		}
		for i, step := range steps {
			nested, key := p.Sequence(step.Play)
			switch err := step.check(c.Country); {
			case err != nil:
				d.reportf(at, "step %d: %w", i+1, err)
			case nested != nil && key != name || isWebAddress(step.Play):
				d.reportf(at, "step %d: got %q, expected a prompt that is neither a sequence nor an http(s) URL", i+1, step.Play)
			}
		}
	}
}

func isWebAddress(text string) bool {
	scheme, _, _ := strings.Cut(strings.ToLower(text), "://")
	return len(scheme) < len(text) && (scheme == "http" || scheme == "https")
}

func parseFetchPrefix(text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || !isWebAddress(text) || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#") {
		return "", errors.New("an http(s) URL with no password or query, such as https://media.example.net/prompts/")
	}
	return text, nil
}
