package ruleapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/switches"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

const maxSwitchBytes = 4 << 10

func (a *api) showSwitch(w http.ResponseWriter, r *http.Request) {
	name, current := r.PathValue("name"), a.Switches.Current()
	if rule := named(a.Config().Rules, name); rule != nil {
		httpapi.Reply(w, http.StatusOK, a.viewOf(rule, current))
	} else if state, isSet := current[name]; isSet {
		httpapi.Reply(w, http.StatusOK, viewOfOrphan(name, state))
	} else {
		failUnknown(w, name)
	}
}

func (a *api) putSwitch(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	rule := named(a.Config().Rules, name)
	if rule == nil {
		failUnknown(w, name)
		return
	}
	if err := rules.CheckSwitchable(rule); err != nil {
		httpapi.Fail(w, http.StatusConflict, err.Error())
		return
	}
	body, ok := httpapi.ReadJSON(w, r, maxSwitchBytes)
	if !ok {
		return
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(body, &fields); err != nil {
		httpapi.Fail(w, http.StatusBadRequest, `the body must be a JSON object, such as {"enabled": true, "percent": 70}`)
		return
	}
	to, problem := switchOf(fields)
	if problem != nil {
		httpapi.Reply(w, http.StatusUnprocessableEntity, problem)
		return
	}
	if err := a.Switches.Put(r.Context(), name, to); err != nil {
		failChange(w, err)
		return
	}
	httpapi.Reply(w, http.StatusOK, a.viewOf(rule, a.Switches.Current()))
}

// switchOf takes a share alone to mean that the rule is on.
func switchOf(fields map[string]json.RawMessage) (rules.Switch, *httpapi.Problem) {
	to := rules.Switch{Enabled: true, Percent: rules.AllCalls}
	wrong := func(field, problem string) (rules.Switch, *httpapi.Problem) {
		return rules.Switch{}, &httpapi.Problem{Error: field + ": " + problem, Field: field}
	}
	if len(fields) == 0 {
		return wrong("enabled", "got nothing, expected true or false")
	}
	for _, field := range slices.Sorted(maps.Keys(fields)) {
		switch value := fields[field]; field {
		case "enabled":
			if !decode(value, &to.Enabled) {
				return wrong(field, fmt.Sprintf("got %.40s, expected true or false", value))
			}
		case "percent":
			if !decode(value, &to.Percent) || to.Percent < 0 || to.Percent > rules.AllCalls {
				return wrong(field, fmt.Sprintf("got %.40s, expected a whole number from 0 to %d", value, rules.AllCalls))
			}
		default:
			return wrong(field, "unknown field, expected enabled or percent")
		}
	}
	return to, nil
}

func decode[V bool | int](value json.RawMessage, into *V) bool {
	return string(value) != "null" && json.Unmarshal(value, into) == nil
}

// deleteSwitch asks the store even for a rule with no switch here, as another node may just have set one.
func (a *api) deleteSwitch(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	if _, isSet := a.Switches.Current()[name]; !isSet && named(a.Config().Rules, name) == nil {
		failUnknown(w, name)
	} else if err := a.Switches.Delete(r.Context(), name); err != nil {
		failChange(w, err)
	} else {
		w.WriteHeader(http.StatusNoContent)
	}
}

func failUnknown(w http.ResponseWriter, name string) {
	httpapi.Fail(w, http.StatusNotFound, fmt.Sprintf("no rule is named %.200q", name))
}

func failChange(w http.ResponseWriter, err error) {
	if errors.Is(err, switches.ErrNoStore) || errors.Is(err, switches.ErrTooMany) {
		httpapi.Fail(w, http.StatusConflict, err.Error())
		return
	}
	httpapi.FailForNow(w, http.StatusServiceUnavailable, err.Error())
}
