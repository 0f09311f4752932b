// Package sdp negotiates one audio stream by the offer/answer model of
// RFC 3264.
//
// To answer, Parse the offer, call Local.Select, open a port and call
// Local.Answer. To offer, call Local.Offer and give the answer to Local.Accept.
// The owner of the dialog passes every body that it sends, ours or relayed,
// through its Origin.
package sdp

import (
	"fmt"

	pion "github.com/pion/sdp/v3"
)

// Description is a peer's offer or answer. Nothing that is derived from it
// refers back to it.
type Description struct {
	session pion.SessionDescription
	outline outline
	text    string
}

// Parse reads a session description. It forgives what real peers get wrong:
// line ends, stray spaces, the order of session lines, and anything at all in
// the lines that negotiation does not need.
func Parse(body []byte) (*Description, error) {
	text := string(body)
	d := &Description{outline: outlineOf(text), text: text}
	normal, err := normalize(text)
	if err == nil {
		err = d.session.UnmarshalString(normal)
	}
	if err != nil {
		return nil, fmt.Errorf("bad SDP: %w", err)
	}
	return d, nil
}
