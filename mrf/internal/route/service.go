package route

import (
	"time"

	"github.com/ims-mrf/mrf/config"
)

// Service is what routing knows of a service.
type Service struct {
	// Name is the user part of its URI, or the action of its rules.
	Name    string
	Trigger Trigger
	// Targets is set for an action that puts calls through.
	Targets func(*config.Rule) Targets
}

// Trigger is what makes a service take a call.
type Trigger uint8

// The triggers.
const (
	// Action is a rule's action.
	Action Trigger = iota + 1
	// URI is the user part of the Request-URI or of our own Route. It yields to a rule that
	// names the same user, to emergency rules, and to a call that is only passing through, so
	// that a new service does not capture the calls of a user who has its name.
	URI
	// ReservedURI is a URI that comes before every rule (RFC 4240 section 2). No new service may be one.
	ReservedURI
	// BuiltIn is for the services that routing calls by the names below.
	BuiltIn
)

// The services that routing calls by name.
const (
	EmergencyService = "emergency"     // also an Action
	CallbackService  = "psap_callback" // RFC 7090
	TransitService   = "relay"
)

// Targets are where a rule may send a call.
type Targets struct {
	// Dialled is the party that was dialled, and AnsweringPoint stands in its place.
	Dialled        bool
	AnsweringPoint *config.Emergency
	// Others are each for their conditions. Without Dialled there is one, which is called at once.
	Others []Target
}

// Target is a party other than the one that was dialled.
type Target struct {
	// To is a number or a URI.
	To   string
	When []config.Condition
	// NoAnswerTimeout counts from the dialled party's first 180.
	NoAnswerTimeout time.Duration
}

// AsDialled is the Targets of an action that leaves the call's target alone.
func AsDialled(*config.Rule) Targets { return Targets{Dialled: true} }
