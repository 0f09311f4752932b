package config

import (
	"errors"
	"strings"
)

// HasOwnName is false for a rule that is named after its position, as in "rule 3".
func (r *Rule) HasOwnName() bool {
	position, found := strings.CutPrefix(r.Name, "rule ")
	return r.Name != "" && (!found || strings.Trim(position, "0123456789") != "")
}

// IsEmergency reports whether the rule is for an emergency number.
func (r *Rule) IsEmergency() bool { return r.Emergency != nil || r.AlternativeService != nil }

// parseDisabled reads the key "enabled", whose field is its opposite so that a zero Rule is on.
func parseDisabled(text string) (bool, error) {
	enabled, err := parseBool(text)
	return !enabled, err
}

func (r *Rule) checkDisabled() error {
	if r.Disabled && r.IsEmergency() {
		return errors.New("got false, expected an emergency rule to be on, as its calls would be lost")
	}
	return nil
}
