package admit

import (
	"errors"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
)

// Reason is why an INVITE did not become a call, in the words of the log and the metrics.
type Reason string

// The reasons. All get a 503, but for the first two and the last.
const (
	Untrusted        Reason = "untrusted"
	Invalid          Reason = "invalid"
	Draining         Reason = "draining"
	TooManyCalls     Reason = "max_active"
	TooFast          Reason = "max_rate"
	TooBusy          Reason = "max_load"
	PacerLate        Reason = "pacer_late"
	OutOfPorts       Reason = "no_ports"
	OutOfDescriptors Reason = "no_descriptors"
	Behind           Reason = "sip_backlog"
	Dropped          Reason = "dropped"
)

// Admitted is the absence of a Reason.
const Admitted Reason = ""

// Reasons lists them all.
var Reasons = []Reason{Untrusted, Invalid, Draining, TooManyCalls, TooFast, TooBusy, PacerLate, OutOfPorts, OutOfDescriptors, Behind, Dropped}

var replies = map[Reason]sipmsg.Reply{
	Draining:         sipmsg.Unavailable("the server is shutting down", 5),
	TooManyCalls:     sipmsg.Unavailable("the server has its maximum number of calls", 1),
	TooFast:          sipmsg.Unavailable("calls are coming faster than the server's limit", 1),
	TooBusy:          sipmsg.Unavailable("the server is too busy to take more calls", 1),
	Behind:           sipmsg.Unavailable("the server is too busy to read its messages in time", 1),
	PacerLate:        sipmsg.Unavailable("the server is too busy to send more audio on time", 1),
	OutOfPorts:       sipmsg.Unavailable("the server has no free RTP ports", 1),
	OutOfDescriptors: sipmsg.Unavailable("the server has too many open files", 1),
}

func (r Reason) Error() string { return string(r) }

// IsOverload reports that the server lacked room or time for the call.
func (r Reason) IsOverload() bool { return r != Untrusted && r != Invalid && r != Draining }

// Refusal is the 503 for a Reason that a Gate gave. That of Dropped has no status.
func (r Reason) Refusal() stack.Refusal { return stack.Refusal{Reply: replies[r], Cause: r} }

// ReasonOf sorts a refusal, whether a Gate made it or the SIP stack did.
func ReasonOf(refusal stack.Refusal) Reason {
	if reason, ok := errors.AsType[Reason](refusal.Cause); ok {
		return reason
	}
	switch {
	case errors.Is(refusal.Cause, stack.ErrUntrusted):
		return Untrusted
	case errors.Is(refusal.Cause, stack.ErrCrowded):
		return TooManyCalls
	}
	return Invalid
}
