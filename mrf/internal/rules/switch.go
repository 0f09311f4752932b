package rules

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
)

// AllCalls is the Percent of a switch that is not for a share.
const AllCalls = 100

// Switch says whether a rule applies, and to what share of the calls that it fits.
type Switch struct {
	Enabled bool      `json:"enabled"`
	Percent int       `json:"percent"`
	Changed time.Time `json:"changed"`
}

// Switches override the file, by the names of rules. The map never changes once it is shared.
type Switches map[string]Switch

// Of returns how a rule stands, and whether that is by a switch and not by the file.
func (s Switches) Of(rule *config.Rule) (state Switch, switched bool) {
	if state, switched = s[rule.Name]; switched && CheckSwitchable(rule) == nil {
		return state, true
	}
	return Switch{Enabled: !rule.Disabled, Percent: AllCalls}, false
}

var (
	errEmergency = errors.New("an emergency rule cannot be switched, as its calls would be lost")
	errUnnamed   = errors.New("a rule needs a name of its own to be switched, as its position may pass to another rule")
)

// CheckSwitchable says why a rule can have no switch.
func CheckSwitchable(rule *config.Rule) error {
	switch {
	case rule.IsEmergency():
		return errEmergency
	case !rule.HasOwnName():
		return errUnnamed
	}
	return nil
}

// isOn reports whether the file and the switches let a rule have a call.
func (t *Table) isOn(rule *config.Rule, call *Call) bool {
	state, _ := call.Switches.Of(rule)
	switch {
	case !state.Enabled && rule != call.Supposing:
		return false
	case state.Percent < AllCalls && lotOf(rule, call) >= state.Percent:
		return false
	}
	return !isCongestionRule(rule, state) || !ims.HasPriority(call.Headers) && !t.IsEmergencyCall(call)
}

// isCongestionRule holds for a rule that turns calls away only because of its switch, or only some of them.
func isCongestionRule(rule *config.Rule, state Switch) bool {
	return (rule.Announce != nil || rule.Reject != nil) && (rule.Disabled || state.Percent < AllCalls)
}

// lotOf is from 0 to 99, and the same for a call wherever and whenever it is drawn. The hash spreads
// Call-IDs that count upwards, and the name keeps two rules from drawing the same calls.
func lotOf(rule *config.Rule, call *Call) int {
	sum := sha256.Sum256([]byte(rule.Name + "\n" + call.Headers.Get("Call-ID")))
	return int(binary.BigEndian.Uint64(sum[:]) % AllCalls)
}
