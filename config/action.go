package config

import (
	"fmt"
	"strings"
)

// A ruleAction is the row of an action, whose field in a Rule is nil unless the rule has it.
type ruleAction interface {
	row[Rule]
	isIn(*Rule) bool
	promptsIn(*Rule) []PromptUse
}

// actionRow is the row of an action whose settings are an A.
type actionRow[A any] struct {
	*keyRow[Rule, *A]
	keys    table[A]
	prompts func(*A) []PromptUse // nil if it plays nothing
}

// action declares an action, the field that holds it, and its section.
func action[A any](name string, field func(*Rule) **A, keys valueType[A]) *actionRow[A] {
	return &actionRow[A]{keyRow: key(name, field, optional(keys)), keys: keys.rows}
}

// playing says which prompts the action names, so that a missing one is found before a call needs it.
func (a *actionRow[A]) playing(prompts func(*A) []PromptUse) *actionRow[A] {
	a.prompts = prompts
	return a
}

func (a *actionRow[A]) isIn(r *Rule) bool { return *a.field(r) != nil }

func (a *actionRow[A]) promptsIn(r *Rule) []PromptUse {
	if a.prompts == nil {
		return nil
	}
	return a.prompts(*a.field(r))
}

func actionRows() (rows table[Rule]) {
	for _, a := range actions {
		rows = append(rows, a)
	}
	return rows
}

// Action returns the key of the rule's action, such as "forward". It allocates nothing.
func (r *Rule) Action() string {
	if a := r.action(); a != nil {
		return a.name()
	}
	return ""
}

func (r *Rule) action() ruleAction {
	for _, a := range actions {
		if a.isIn(r) {
			return a
		}
	}
	return nil
}

func (r *Rule) checkOneAction() error {
	var found []string
	for _, a := range actions {
		if a.isIn(r) {
			found = append(found, a.name())
		}
	}
	switch {
	case len(found) == 0:
		return fmt.Errorf("got no action, expected %s", alternatives(actionRows().names()))
	case len(found) == 1:
		return nil
	case len(found) == 2 && r.Forward != nil && r.Ringback != nil:
		return r.checkOwnRingback()
	}
	return fmt.Errorf("got %s, expected one action", strings.Join(found, " and "))
}
