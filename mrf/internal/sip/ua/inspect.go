package ua

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
)

// Option tags.
const (
	option100rel = "100rel"
	optionTimer  = "timer"
	// OptionPrecondition is for services to use (RFC 3312 section 11).
	OptionPrecondition = "precondition"
)

// retryLater has the random Retry-After of RFC 3261 section 14.2.
func retryLater(status sipmsg.Status) sipmsg.Reply {
	return sipmsg.ReplyWith(status, sipmsg.Header{Name: "Retry-After", Value: strconv.Itoa(rand.N(11))})
}

// inspectSession makes the checks that an INVITE or UPDATE needs beyond the stack's.
func (a *Agent) inspectSession(req *Message, policy SessionPolicy) (terms sessionTerms, refusal sipmsg.Reply, ok bool) {
	if req.Body.SDP == nil && slices.ContainsFunc(req.Body.Other, func(p sipmsg.Part) bool { return !p.IsOptional() }) {
		return terms, sipmsg.ReplyWith(sipmsg.UnsupportedMediaType, a.stack.Capabilities().Accept, stack.IdentityEncoding), false
	}
	if req.Method == sipmsg.Invite && !acceptsSDP(req.Headers) {
		return terms, sipmsg.Refusal(sipmsg.NotAcceptable, "header Accept rules out application/sdp"), false
	}
	return policy.grant(req.Headers)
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
