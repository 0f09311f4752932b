package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

func (r *Rule) checkOneAction() error {
	var found []string
	for i, isSet := range []bool{r.Announce != nil, r.Reject != nil, r.Forward != nil, r.Translate != nil, r.Ringback != nil, r.Assist != nil} {
		if isSet {
			found = append(found, actionNames[i])
		}
	}
	switch len(found) {
	case 0:
		return fmt.Errorf("got no action, expected %s", alternatives(actionNames))
	case 1:
		return nil
	}
	return fmt.Errorf("got %s, expected one action", strings.Join(found, " and "))
}

func checkConditions(when []Condition) error {
	if len(when) > 1 && slices.Contains(when, Always) {
		return errors.New("got always in a list, expected it alone")
	}
	return nil
}
