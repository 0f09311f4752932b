package ua

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Handling is what we are to a call, and so how much of its requests is ours to judge.
type Handling uint8

// The handlings.
const (
	// Served is for a call that ends here. All the checks of RFC 3261 section 8.2 are ours.
	Served Handling = iota
	// Relayed leaves bodies, and the extensions that concern only the two ends, to the far end.
	Relayed
	// Emergency is Relayed, and goes on without an extension that cannot cross or a header that
	// cannot be read. Its session timer neither refuses it nor ends it.
	Emergency
)

// retryLater has the random Retry-After of RFC 3261 section 14.2.
func retryLater(status sipmsg.Status) sipmsg.Reply {
	return sipmsg.ReplyWith(status, sipmsg.Header{Name: "Retry-After", Value: strconv.Itoa(rand.N(11))})
}

// handlingOf makes a plan for the request, which a request that we would serve is spared.
func (a *Agent) handlingOf(req *transaction.Received) Handling {
	if a.config.Handling == nil || req.Method != sipmsg.Invite {
		return Served
	}
	return a.config.Handling(req)
}

// inspectOutsideDialog returns a message or a refusal.
func (a *Agent) inspectOutsideDialog(req *transaction.Received) (*Message, sipmsg.Reply) {
	msg, refusal := a.inspect(req, Served)
	if msg == nil {
		if handling := a.handlingOf(req); handling != Served {
			return a.inspect(req, handling)
		}
	}
	return msg, refusal
}

// InspectAsServed makes the checks that were left to a far end, for a call that goes to none after all.
func (in *Incoming) InspectAsServed() (refusal sipmsg.Reply, ok bool) {
	msg, refusal := in.agent.inspect(in.Request.Received, Served)
	return refusal, msg != nil
}

// inspect returns a message or a refusal.
func (a *Agent) inspect(req *transaction.Received, handling Handling) (*Message, sipmsg.Reply) {
	if handling == Emergency {
		return stack.InspectEmergency(req)
	}
	if handling == Relayed {
		return stack.InspectForRelay(req, func(option string) bool { return !isHopOption(option) })
	}
	msg, refusal := a.stack.Inspect(req)
	switch {
	case msg == nil || req.Method != sipmsg.Invite && req.Method != sipmsg.Update:
		return msg, refusal
	case lacksUsableBody(msg.Body):
		return nil, a.unsupportedBody()
	case req.Method == sipmsg.Invite && !acceptsSDP(req.Headers):
		return nil, sipmsg.Refusal(sipmsg.NotAcceptable, "header Accept rules out application/sdp")
	}
	return msg, sipmsg.Reply{}
}

// inspectInFarEndsPlace makes the checks that were left to a far end which the request cannot reach.
// It may still require what that end has said it supports.
func (r *Request) inspectInFarEndsPlace() (refusal sipmsg.Reply, ok bool) {
	d, agent := r.dialog, r.dialog.leg.agent
	if d.leg.handling != Relayed {
		return sipmsg.Reply{}, true
	}
	refusal, ok = stack.CheckRequired(r.Headers, func(option string) bool {
		return agent.stack.Supports(option) || isAmong(d.farEnd().supported, option)
	})
	if ok && r.Method == sipmsg.Update && lacksUsableBody(r.Body) {
		return agent.unsupportedBody(), false
	}
	return refusal, ok
}

// lacksUsableBody reports an INVITE's or UPDATE's body that we must understand, and cannot.
func lacksUsableBody(body sipmsg.Body) bool {
	return body.SDP.Wrapping() != nil || body.SDP == nil && slices.ContainsFunc(body.Other, func(p sipmsg.Part) bool { return !p.IsOptional() })
}

func (a *Agent) unsupportedBody() sipmsg.Reply {
	return sipmsg.ReplyWith(sipmsg.UnsupportedMediaType, a.stack.Capabilities().Accept, stack.IdentityEncoding)
}

func acceptsSDP(headers sipmsg.Headers) bool {
	for value := range headers.Values("Accept") {
		mediaType, _ := sipmsg.CutParams(strings.ToLower(value))
		if mediaType == sipmsg.SDPType || mediaType == "application/*" || mediaType == "*/*" {
			return true
		}
	}
	return !headers.Has("Accept")
}
