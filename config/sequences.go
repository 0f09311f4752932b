package config

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/internal/typed"
)

// Step is one part of a sequence. Exactly one field is set.
type Step struct {
	// Play is a prompt, but neither a sequence nor an http(s) URL.
	Play  string
	Pause time.Duration
	// Digits, from 1 to 9, speaks the digits of that parameter.
	Digits int
}

const (
	maxSteps  = 100
	maxParams = 9 // RFC 4240 section 3
)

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

var stepKeys = section(
	key("play", func(s *Step) *string { return &s.Play }, prompt),
	key("pause", func(s *Step) *time.Duration { return &s.Pause }, duration),
	key("digits", func(s *Step) *int { return &s.Digits }, scalar(parseParamName)),
)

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

// readStep takes a bare name as a prompt to play.
func readStep(d *decoder, key string, node *yaml.Node, into *Step) {
	if node.Kind == yaml.ScalarNode {
		prompt.read(d, key, node, &into.Play)
	} else {
		stepKeys.read(d, key, node, into)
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
			switch {
			case !step.isOneThing():
				d.reportf(at, "step %d: expected exactly one of play, pause of 1ms or more, and digits", i+1)
			case nested != nil && key != name || isWebAddress(step.Play):
				d.reportf(at, "step %d: got %q, expected a prompt that is neither a sequence nor an http(s) URL", i+1, step.Play)
			}
		}
	}
}

func (s Step) isOneThing() bool {
	return s.Play != "" && s == Step{Play: s.Play} ||
		s.Pause >= time.Millisecond && s == Step{Pause: s.Pause} ||
		s.Digits >= 1 && s.Digits <= maxParams && s == Step{Digits: s.Digits}
}

func parseParamName(text string) (int, error) {
	n, err := strconv.Atoi(strings.TrimPrefix(text, "param"))
	if err != nil || !strings.HasPrefix(text, "param") || n < 1 || n > maxParams {
		return 0, errors.New("param1 to param9")
	}
	return n, nil
}

func parseParam(text string) (string, error) {
	if err := typed.CheckNumberSpelling(text); err != nil {
		return "", err
	}
	if digits := strings.TrimPrefix(typed.WithoutSeparators(text), "+"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		return digits, nil
	}
	return "", errors.New("digits, such as 0311112222")
}

func checkParamCount(params []string) error {
	if len(params) > maxParams {
		return fmt.Errorf("got %d values, expected up to %d", len(params), maxParams)
	}
	return nil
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
