package stack

import (
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Message is a received message with its body taken apart.
type Message struct {
	*transaction.Received
	Body sipmsg.Body
}

// Inspect makes the checks of RFC 3261 section 8.2. It returns a message or a refusal.
func (s *Stack) Inspect(req *transaction.Received) (*Message, sipmsg.Reply) {
	if refusal, ok := checkHeaders(req, s.Supports); !ok {
		return nil, refusal
	}
	body, err := req.Content()
	if err != nil {
		return nil, sipmsg.Refusal(sipmsg.BadRequest, err.Error())
	}
	return &Message{req, body}, sipmsg.Reply{}
}

// InspectForRelay is Inspect for a request that is to be passed on. It may require the options
// that are allowed, and its body is for the far end to judge.
func InspectForRelay(req *transaction.Received, isAllowed func(option string) bool) (*Message, sipmsg.Reply) {
	if refusal, ok := checkHeaders(req, isAllowed); !ok {
		return nil, refusal
	}
	body, _ := req.Content()
	return &Message{req, body}, sipmsg.Reply{}
}

// InspectEmergency takes any request that can be routed. Its other headers are used as far as
// they can be read, and its body is for the far end to judge.
func InspectEmergency(req *transaction.Received) (*Message, sipmsg.Reply) {
	if _, err := sipmsg.ParseURI(req.URI); err != nil {
		return nil, sipmsg.Refusal(sipmsg.BadRequest, err.Error())
	}
	body, _ := req.Content()
	return &Message{req, body}, sipmsg.Reply{}
}

func checkHeaders(req *transaction.Received, isAllowed func(option string) bool) (refusal sipmsg.Reply, ok bool) {
	uri, err := sipmsg.ParseURI(req.URI)
	if err != nil {
		return sipmsg.Refusal(sipmsg.BadRequest, err.Error()), false
	}
	if !uri.IsSIP() && uri.Scheme != "tel" && uri.Scheme != "urn" {
		return sipmsg.Reply{Status: sipmsg.UnsupportedURIScheme}, false
	}
	if _, valid := req.Headers.MaxForwards(); !valid {
		return sipmsg.Refusal(sipmsg.BadRequest, "header Max-Forwards is not a number up to 255"), false
	}
	// Only the top Via must be understood, but the way back needs a hop in each.
	for value := range req.Headers.Values("Via") {
		if hop, _ := sipmsg.CutParams(value); hop == "" {
			return sipmsg.Refusal(sipmsg.BadRequest, "header Via has parameters without a hop"), false
		}
	}
	// No other request needs them (section 8.2.2), and OPTIONS fares as an INVITE would (section 11.2).
	if req.Method == sipmsg.Invite || req.Method == sipmsg.Update || req.Method == sipmsg.Options {
		if err := checkAddresses(req.Headers); err != nil {
			return sipmsg.Refusal(sipmsg.BadRequest, err.Error()), false
		}
	}
	return CheckRequired(req.Headers, isAllowed)
}

// CheckRequired gives the 420 for a request that requires an option that is not allowed (section 8.2.2.3).
func CheckRequired(headers sipmsg.Headers, isAllowed func(option string) bool) (refusal sipmsg.Reply, ok bool) {
	var unsupported []string
	for option := range headers.Values("Require") {
		if !isAllowed(option) {
			unsupported = append(unsupported, option)
		}
	}
	if unsupported != nil {
		return sipmsg.ReplyWith(sipmsg.BadExtension, sipmsg.Header{Name: "Unsupported", Value: strings.Join(unsupported, ", ")}), false
	}
	return sipmsg.Reply{}, true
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
