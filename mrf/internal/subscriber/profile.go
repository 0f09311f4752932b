// Package subscriber says what a subscriber has chosen, and which of it applies to a call. It does no I/O.
package subscriber

import "github.com/ims-mrf/mrf/config"

// Profile is one subscriber's choices. Its JSON is what the API, the store and an operator's own service use.
type Profile struct {
	Locale   string     `json:"locale,omitempty"`
	Ringback []Ringback `json:"ringback,omitempty"`
	Forward  []Forward  `json:"forward,omitempty"`
}

// Ringback is the tunes for some calls. Of a profile's, the first that fits a call wins.
type Ringback struct {
	// Callers are numbers or names, each of which may end in "*". Empty means anyone.
	Callers []string `json:"callers,omitempty"`
	// Schedule names one of the configuration's. Empty means any time.
	Schedule string   `json:"schedule,omitempty"`
	Play     []string `json:"play"`
	Order    Order    `json:"order,omitempty"`
}

// Order is how a call gets one of several tunes.
type Order string

// The orders. Empty means InTurn.
const (
	InTurn   Order = "turn"
	AtRandom Order = "random"
)

// Forward diverts some calls. For each condition, the first of a profile's that fits a call wins.
type Forward struct {
	// When is config.Always alone, or any of the other conditions.
	When []config.Condition `json:"when"`
	// To is a Number or a SIP URI.
	To string `json:"to"`
	// NoAnswerSeconds, if not zero, replaces the rule's no_answer_timeout.
	NoAnswerSeconds int `json:"no_answer_seconds,omitempty"`
	// Callers and Schedule are as in a Ringback.
	Callers  []string `json:"callers,omitempty"`
	Schedule string   `json:"schedule,omitempty"`
}
