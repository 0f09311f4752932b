package ruleapi

import (
	"fmt"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
)

// ruleView is a rule as it stands now, or a switch that has lost its rule.
type ruleView struct {
	Name          string    `json:"name"`
	Action        string    `json:"action"`
	Match         string    `json:"match"`
	Enabled       bool      `json:"enabled"`
	Percent       int       `json:"percent"`
	Switched      bool      `json:"switched"`
	Changed       time.Time `json:"changed,omitzero"`
	Switchable    bool      `json:"switchable"`
	NotSwitchable string    `json:"not_switchable,omitempty"`
	Orphaned      bool      `json:"orphaned,omitempty"`
	Calls         uint64    `json:"calls"`
}

func (a *api) viewOf(rule *config.Rule, switches rules.Switches) ruleView {
	state, switched := switches.Of(rule)
	view := ruleView{
		Name: rule.Name, Action: rule.Action(), Match: describe(&rule.Match), Calls: a.Counts.Of(rule.Name),
		Enabled: state.Enabled, Percent: state.Percent, Switched: switched, Changed: state.Changed, Switchable: true,
	}
	if err := rules.CheckSwitchable(rule); err != nil {
		view.Switchable, view.NotSwitchable = false, err.Error()
	}
	return view
}

func viewOfOrphan(name string, state rules.Switch) ruleView {
	return ruleView{
		Name: name, Enabled: state.Enabled, Percent: state.Percent, Switched: true, Changed: state.Changed,
		Orphaned: true, NotSwitchable: "the switch's rule is not in this node's file, so the switch can only be deleted",
	}
}

// describe is for people. It is empty for a rule that takes every call.
func describe(match *config.Match) string {
	var conditions []string
	add := func(key, value string) {
		if value != "" {
			conditions = append(conditions, key+" "+value)
		}
	}
	add("called", abridge(rules.Called(match)))
	add("calling", abridge(rules.Calling(match)))
	for _, header := range match.Headers {
		add(header.Name+":", header.Value)
	}
	add("schedule", match.Schedule)
	return strings.Join(conditions, "; ")
}

func abridge(patterns []string) string {
	const shown = 5
	if more := len(patterns) - shown; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(patterns[:shown], ", "), more)
	}
	return strings.Join(patterns, ", ")
}
