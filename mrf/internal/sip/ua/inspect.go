package ua

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Option tags.
const (
	option100rel = "100rel"
	optionTimer  = "timer"
)

var (
	understoodOptions = []string{option100rel, optionTimer, "precondition"}

	allowHeader     = sipmsg.Header{Name: "Allow", Value: "INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO"}
	supportedHeader = sipmsg.Header{Name: "Supported", Value: "100rel, timer, precondition"}
	acceptHeader    = sipmsg.Header{Name: "Accept", Value: "application/sdp, multipart/mixed"}
	encodingHeader  = sipmsg.Header{Name: "Accept-Encoding", Value: "identity"}
	capabilities    = sipmsg.Headers{allowHeader, supportedHeader, acceptHeader, encodingHeader, {Name: "Accept-Language", Value: "en"}}

	// otherMethods are in IANA's registry, so they get 405 and not 501.
	otherMethods = []sipmsg.Method{"REGISTER", "SUBSCRIBE", "NOTIFY", "PUBLISH", "MESSAGE", "REFER"}
)

func refuseMethod(method sipmsg.Method) Reply {
	if slices.Contains(otherMethods, method) {
		return replyWith(sipmsg.MethodNotAllowed, allowHeader)
	}
	return replyWith(sipmsg.NotImplemented, allowHeader)
}

// retryLater has the random Retry-After of RFC 3261 section 14.2.
func retryLater(status sipmsg.Status) Reply {
	return replyWith(status, sipmsg.Header{Name: "Retry-After", Value: strconv.Itoa(rand.N(11))})
}

// inspect makes the checks of RFC 3261 section 8.2. It returns a message or a refusal.
func inspect(req *transaction.Received) (*Message, Reply) {
	uri, err := sipmsg.ParseURI(req.URI)
	if err != nil {
		return nil, Refusal(sipmsg.BadRequest, err.Error())
	}
	if !uri.IsSIP() && uri.Scheme != "tel" && uri.Scheme != "urn" {
		return nil, Reply{Status: sipmsg.UnsupportedURIScheme}
	}
	if _, valid := MaxForwards(req.Headers); !valid {
		return nil, Refusal(sipmsg.BadRequest, "header Max-Forwards is not a number up to 255")
	}
	// Only the top Via must be understood, but the way back needs a hop in each.
	for value := range req.Headers.Values("Via") {
		if hop, _ := sipmsg.CutParams(value); hop == "" {
			return nil, Refusal(sipmsg.BadRequest, "header Via has parameters without a hop")
		}
	}
	// No other request needs them (section 8.2.2), and OPTIONS fares as an INVITE would (section 11.2).
	if req.Method == sipmsg.Invite || req.Method == sipmsg.Update || req.Method == sipmsg.Options {
		if err := checkAddresses(req.Headers); err != nil {
			return nil, Refusal(sipmsg.BadRequest, err.Error())
		}
	}
	var unsupported []string
	for option := range req.Headers.Values("Require") {
		if !slices.Contains(understoodOptions, strings.ToLower(option)) {
			unsupported = append(unsupported, option)
		}
	}
	if unsupported != nil {
		return nil, replyWith(sipmsg.BadExtension, sipmsg.Header{Name: "Unsupported", Value: strings.Join(unsupported, ", ")})
	}
	body, err := req.Content()
	if err != nil {
		return nil, Refusal(sipmsg.BadRequest, err.Error())
	}
	return &Message{req, body}, Reply{}
}

func checkAddresses(headers sipmsg.Headers) error {
	for _, name := range [...]string{"Contact", "Route", "Record-Route"} {
		for value := range headers.Values(name) {
			if _, err := sipmsg.ParseAddress(value); err != nil {
				return fmt.Errorf("header %s: %w", name, err)
			}
		}
	}
	return nil
}

// inspectSession makes the further checks for an INVITE or UPDATE.
func inspectSession(req *Message, policy SessionPolicy) (terms sessionTerms, refusal Reply, ok bool) {
	if req.Body.SDP == nil && slices.ContainsFunc(req.Body.Other, func(p sipmsg.Part) bool { return !p.IsOptional() }) {
		return terms, replyWith(sipmsg.UnsupportedMediaType, acceptHeader, encodingHeader), false
	}
	if req.Method == sipmsg.Invite && !acceptsSDP(req.Headers) {
		return terms, Refusal(sipmsg.NotAcceptable, "header Accept rules out application/sdp"), false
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

// DefaultMaxForwards starts a request's hop count (RFC 3261 section 8.1.1.6).
const DefaultMaxForwards = 70

// MaxForwards returns the hops that a request has left.
func MaxForwards(headers sipmsg.Headers) (hops int, valid bool) {
	if !headers.Has("Max-Forwards") {
		return DefaultMaxForwards, true
	}
	number, err := strconv.ParseUint(headers.Get("Max-Forwards"), 10, 8)
	return int(number), err == nil
}

// Supports reports whether the sender of a request supports or requires an option.
func Supports(headers sipmsg.Headers, option string) bool {
	return headers.Lists("Supported", option) || headers.Lists("Require", option)
}
