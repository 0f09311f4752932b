package config

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
)

// FailurePrompts choose what is played before a callee's failure response. A cause beats a status,
// a status its class, and any of them [Onward.Failure]. Each value is a prompt, or None.
type FailurePrompts struct {
	// ByCause has Q.850 causes, and ByClass has 4, 5 and 6.
	ByCause, ByStatus, ByClass map[int]string
}

// failureKind is one of the maps of FailurePrompts, and how a file writes its keys.
type failureKind struct {
	prompts     func(*FailurePrompts) *map[int]string
	format      string
	pattern     *regexp.Regexp
	least, most int
}

var failureKinds = []failureKind{
	{func(f *FailurePrompts) *map[int]string { return &f.ByCause }, "q850-%d", regexp.MustCompile(`^q\.?850-(\d{1,3})$`), 1, 127},
	{func(f *FailurePrompts) *map[int]string { return &f.ByStatus }, "%d", regexp.MustCompile(`^(\d{3})$`), 400, 699},
	{func(f *FailurePrompts) *map[int]string { return &f.ByClass }, "%dxx", regexp.MustCompile(`^(\d)xx$`), 4, 6},
}

// failureCase is a key of the map. The zero value is "default".
type failureCase struct {
	kind *failureKind
	code int
}

func parseFailureCase(text string) (failureCase, error) {
	if text = strings.ToLower(text); text == "default" {
		return failureCase{}, nil
	}
	for i := range failureKinds {
		kind := &failureKinds[i]
		if match := kind.pattern.FindStringSubmatch(text); match != nil {
			if code, _ := strconv.Atoi(match[1]); code >= kind.least && code <= kind.most {
				return failureCase{kind, code}, nil
			}
		}
	}
	return failureCase{}, errors.New("a status from 400 to 699, a class such as 5xx, a cause from q850-1 to q850-127, or default")
}

// failureType is one prompt or a map of them. It fills an Onward's Failure and Failures.
var failureType = valueType[Onward]{
	read: readFailure, check: checkFailure,
	isUnset: func(o *Onward) bool { return o.Failure == "" && o.Failures == nil },
}

var defaultFailure = textual(parseFailure)

// parseFailure gives "" for none.
func parseFailure(text string) (string, error) {
	name, err := parsePromptOrNone(text)
	if name == None {
		name = ""
	}
	return name, err
}

func readFailure(d *decoder, key string, node *yaml.Node, into *Onward) {
	if node.Kind != yaml.MappingNode {
		defaultFailure.read(d, key, node, &into.Failure)
		return
	}
	into.Failures = new(FailurePrompts)
	readMap(d, key, node, scalar(parseFailureCase), func(which failureCase, path string, value *yaml.Node) {
		if which.kind == nil {
			defaultFailure.read(d, path, value, &into.Failure)
			return
		}
		var name string
		promptOrNone.read(d, path, value, &name)
		into.Failures.set(which, name)
	})
}

func (f *FailurePrompts) set(which failureCase, name string) {
	prompts := which.kind.prompts(f)
	if *prompts == nil {
		*prompts = map[int]string{}
	}
	(*prompts)[which.code] = name
}

func checkFailure(d *decoder, key string, o *Onward) {
	if o.Failure != "" {
		defaultFailure.check(d, key, &o.Failure)
	}
	if o.Failures == nil {
		return
	}
	given := o.Failures.uses("")
	o.Failures = new(FailurePrompts) // the program keeps its own
	for _, use := range given {
		promptOrNone.check(d, joinKey(key, use.Key), &use.Name)
		if which := parser[failureCase](parseFailureCase).check(d, key, use.Key); which.kind != nil {
			o.Failures.set(which, use.Name)
		}
	}
}

// uses has keys as a file writes them. f may be nil.
func (f *FailurePrompts) uses(parent string) (uses []PromptUse) {
	if f == nil {
		return nil
	}
	for _, kind := range failureKinds {
		prompts := *kind.prompts(f)
		for _, code := range slices.Sorted(maps.Keys(prompts)) {
			uses = append(uses, PromptUse{Key: joinKey(parent, fmt.Sprintf(kind.format, code)), Name: prompts[code]})
		}
	}
	return uses
}
