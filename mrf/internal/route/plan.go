// Package route decides what is to become of an INVITE. It is pure: a request and one
// configuration give a Plan, which calls, admission and `mrf resolve` all follow.
package route

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Plan is what is to become of an INVITE.
type Plan struct {
	Basis Basis
	// Service names who takes the call. It is empty if nobody does.
	Service string
	// Refusal, if set, ends the call at once.
	Refusal *refusal.Error
	Urgency Urgency

	// Rule is set for ByRule. URI is set for ByURI, and has the service's parameters.
	Rule *config.Rule
	URI  sipmsg.URI

	// Onward, if set, is where the call goes as it was dialled. Retargets are where a rule sends it
	// instead: at once if there is no Onward, and otherwise the first whose condition holds.
	Onward    *Destination
	Retargets []Retarget

	// Candidates come before all of the above, which is the plan if none of them finds a profile.
	// [Table.Settle] then gives the last word, with Served set if one does.
	Candidates []Candidate
	Served     *Served

	// CallIDSuffix ends the Call-ID of each onward leg, so that a loop shows.
	CallIDSuffix string

	// SecondPass says that the request was routed as an assisted call that has come by again.
	SecondPass bool
}

// Retarget is a Target, and the way to it.
type Retarget struct {
	Target
	Way *Destination
}

// PutsThrough reports whether the call goes on to another party.
func (p *Plan) PutsThrough() bool { return p.Onward != nil || p.Retargets != nil }

// RuleName is empty if no rule took the call.
func (p *Plan) RuleName() string {
	if p.Rule == nil {
		return ""
	}
	return p.Rule.Name
}

// Basis is what decided a Plan.
type Basis uint8

// The bases, in the order in which they are tried.
const (
	ByEmergencyMark  Basis = iota + 1 // a service URN, or the mark of an answering point's call back
	ToAnsweringPoint                  // which is reached only as an emergency call
	ByURI
	ByRule
	InTransit // no rule takes it, but it is on its way elsewhere
	Unmatched
)

// Urgency is a call's claim on a server that is full.
type Urgency uint8

// The urgencies.
const (
	Ordinary Urgency = iota
	Priority         // RFC 4412
	Emergency
)
