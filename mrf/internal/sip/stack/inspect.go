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
	uri, err := sipmsg.ParseURI(req.URI)
	if err != nil {
		return nil, sipmsg.Refusal(sipmsg.BadRequest, err.Error())
	}
	if !uri.IsSIP() && uri.Scheme != "tel" && uri.Scheme != "urn" {
		return nil, sipmsg.Reply{Status: sipmsg.UnsupportedURIScheme}
	}
	if _, valid := req.Headers.MaxForwards(); !valid {
		return nil, sipmsg.Refusal(sipmsg.BadRequest, "header Max-Forwards is not a number up to 255")
	}
	// Only the top Via must be understood, but the way back needs a hop in each.
	for value := range req.Headers.Values("Via") {
		if hop, _ := sipmsg.CutParams(value); hop == "" {
			return nil, sipmsg.Refusal(sipmsg.BadRequest, "header Via has parameters without a hop")
		}
	}
	// No other request needs them (section 8.2.2), and OPTIONS fares as an INVITE would (section 11.2).
	if req.Method == sipmsg.Invite || req.Method == sipmsg.Update || req.Method == sipmsg.Options {
		if err := checkAddresses(req.Headers); err != nil {
			return nil, sipmsg.Refusal(sipmsg.BadRequest, err.Error())
		}
	}
	var unsupported []string
	for option := range req.Headers.Values("Require") {
		if !s.supports(option) {
			unsupported = append(unsupported, option)
		}
	}
	if unsupported != nil {
		return nil, sipmsg.ReplyWith(sipmsg.BadExtension, sipmsg.Header{Name: "Unsupported", Value: strings.Join(unsupported, ", ")})
	}
	body, err := req.Content()
	if err != nil {
		return nil, sipmsg.Refusal(sipmsg.BadRequest, err.Error())
	}
	return &Message{req, body}, sipmsg.Reply{}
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
