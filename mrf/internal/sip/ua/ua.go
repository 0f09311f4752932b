// Package ua is a SIP user agent. A leg is one INVITE, incoming or outgoing, with the
// dialogs that grow from it. Reliable provisional responses (RFC 3262), UPDATE (RFC 3311),
// session timers (RFC 4028) and the offer/answer state (RFC 6337) live here, once for both
// directions, so that a service only says what it wants to happen. An SDP that it sends
// gets the dialog's own o= line.
//
// Every method of a leg or dialog must be called in the call's loop, where every handler
// runs too. No method calls a handler before it returns.
package ua

import (
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Timer values of RFC 3261 section 17.1.1.1.
const (
	t1      = transaction.T1
	t2      = transaction.T2
	timeout = transaction.Timeout
)

// Message is a received message with its body taken apart.
type Message = stack.Message

// Handler hears what the peer does on a leg. Nothing says that a dialog has been confirmed, or
// is free for an offer: look after each event of the loop.
type Handler interface {
	// Offered must be followed, now or later, by Accept or Reject.
	Offered(*Dialog, *Offer)
	// Answered says that RemoteSDP now holds the answer to an offer in one of our
	// responses, or in a session refresh.
	Answered(*Dialog)
	// Requested passes on an in-dialog request that carries no offer. It must be followed,
	// now or later, by Respond or RespondByDefault.
	Requested(*Dialog, *Request)
	// DialogEnded says that an early dialog is over while the leg goes on.
	DialogEnded(*Dialog)
	// Ended is the last event, unless the service ends the leg first.
	Ended(End)
}

// End says why a leg is over.
type End struct {
	Cause Cause
	// Message is the CANCEL, BYE or failure response, if there was one.
	Message *Message
}

// Cause is the kind of an End.
type Cause uint8

// The ways in which a leg ends without the service asking.
const (
	Cancelled      Cause = iota + 1 // by CANCEL, or by the INVITE's Expires
	HungUp                          // by BYE
	Rejected                        // our INVITE failed
	NoPrack                         // a reliable provisional response was never acknowledged
	NoAck                           // a 2xx was never acknowledged
	SessionExpired                  // nobody refreshed the session
	PeerGone                        // a response, or the lack of one, showed that the call is gone
	NoSession                       // offer and answer failed where no failure response could say so
)

// Unattended is a Handler that does the least that the protocol allows. Embed it to handle
// only some events.
type Unattended struct{}

// Offered rejects the offer.
func (Unattended) Offered(_ *Dialog, offer *Offer) {
	offer.Reject(sipmsg.Reply{Status: sipmsg.NotAcceptableHere})
}

// Answered does nothing.
func (Unattended) Answered(*Dialog) {}

// Requested gives the default response.
func (Unattended) Requested(_ *Dialog, req *Request) { req.RespondByDefault() }

// DialogEnded does nothing.
func (Unattended) DialogEnded(*Dialog) {}

// Ended does nothing.
func (Unattended) Ended(End) {}

func (c Cause) String() string {
	return [...]string{
		Cancelled: "cancelled", HungUp: "hung up", Rejected: "rejected",
		NoPrack: "no PRACK came", NoAck: "no ACK came", SessionExpired: "the session timer expired",
		PeerGone: "the peer no longer knows the dialog", NoSession: "offer and answer failed",
	}[c]
}
